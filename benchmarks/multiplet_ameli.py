"""The labelled, exact |S L J M> basis of an f configuration, from nothing: multiplet and AMELI.

    python -m venv ameli-env && ameli-env/bin/pip install ameli
    python benchmarks/multiplet_ameli.py --ameli-python ameli-env/bin/python

Each runs in a fresh process with an empty cache and reports its CPU time after its imports.
The labels (term, seniority, W, U) of the two are compared. AMELI takes minutes for f3.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile

AMELI = """
import json, sys, time
from importlib.metadata import version
from ameli import Transform

start = time.process_time()
basis = Transform(f"f{sys.argv[1]}")
seconds = time.process_time() - start
labels = {
    f"{s['S2']}{s['L2']}{s['num']} {s['sen']} {s['C7']}{s['C2']}"
    for s in basis.col_states.state_representations()
}
print(json.dumps({"name": "AMELI " + version("ameli"), "seconds": seconds,
                  "states": basis.num_states, "labels": sorted(labels)}))
"""

MULTIPLET = """
import json, sys, time
from collections import defaultdict
from fractions import Fraction
from multiplet.derive.terms import all_states, configuration_records, stored_state
from multiplet.derive.wigner import three_j_square

start = time.process_time()
terms = configuration_records(3, int(sys.argv[1]))
term_seconds = time.process_time() - start
coupled = defaultdict(dict)
for term in terms:
    s, l = term["multiplicity"] - 1, 2 * term["L"]
    for sector, entries in all_states(*stored_state(3, term)):
        ms, ml = sector.up - sector.down, 2 * sector.projection
        for j in range(max(abs(s - l), abs(ms + ml)), s + l + 1, 2):
            sign = -1 if (s - l + ms + ml) % 4 else 1
            weight = sign * (j + 1) * three_j_square(s, l, j, ms, ml)
            for state, square in entries:
                coupled[term["name"], j, ms + ml][state] = weight * Fraction(square)
seconds = time.process_time() - start
assert all(sum(map(abs, state.values())) == 1 for state in coupled.values())
labels = ["{} {} ({}{}{})({}{})".format(t["name"], t["seniority"], *t["W"], *t["U"]) for t in terms]
print(json.dumps({"name": "multiplet", "seconds": seconds, "term_seconds": term_seconds,
                  "states": len(coupled), "labels": sorted(labels)}))
"""


def measure(python: str, code: str, electrons: int) -> dict:
    with tempfile.TemporaryDirectory() as cache:
        settings = {"XDG_CACHE_HOME": cache, "DC_AUTHOR": "benchmark", "DC_EMAIL": "a@example.org"}
        done = subprocess.run(
            [python, "-c", code, str(electrons)],
            env=os.environ | settings,
            stdout=subprocess.PIPE,
            check=True,
        )
    result = json.loads(done.stdout.splitlines()[-1])
    print(f"{result['name']:12} {result['states']} states in {result['seconds']:.3f} s", flush=True)
    return result


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--ameli-python", required=True, help="a Python that has AMELI (Linux)")
    parser.add_argument("--electrons", type=int, default=3)
    options = parser.parse_args()
    ours = measure(sys.executable, MULTIPLET, options.electrons)
    print(f"{'':12} of which the labelled terms {ours['term_seconds']:.3f} s")
    theirs = measure(options.ameli_python, AMELI, options.electrons)
    print(f"ratio        {theirs['seconds'] / ours['seconds']:.0f}")
    different = sorted(set(ours["labels"]) ^ set(theirs["labels"]))
    print(f"labels       {different or 'all ' + str(len(ours['labels'])) + ' agree'}")


if __name__ == "__main__":
    main()
