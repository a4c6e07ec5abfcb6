"""Ferromagnetic bcc Fe on a real SIESTA from a cold start: the calls, and the time outside them.

    python benchmarks/siesta_iron.py Fe.psf

Each case is a fresh ``gutz run``, so Python's start and its imports count as outside. The wall
share is that outside the engine; the CPU share is Python's part of the CPU time of all processes.
"""

import json
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

EXAMPLES = Path(__file__).parents[1] / "examples" / "siesta"
RUN = """
import atexit, os, sys
from gutz.cli import main
atexit.register(lambda: print(*os.times()[:4], file=sys.stderr))
main()
"""


def measure(name: str, input_file: Path) -> None:
    """Run one input and print its line of the table."""
    began = time.perf_counter()
    done = subprocess.run(
        [sys.executable, "-c", RUN, "run", input_file, "--json"], capture_output=True, text=True
    )
    wall = time.perf_counter() - began
    if done.returncode:
        sys.exit(done.stderr)
    result = json.loads(done.stdout)
    times = [float(word) for word in done.stderr.split()[-4:]]
    print(
        f"{name:8}{result['engine_calls']:7}{result['energy']['total']:14.6f}{wall:10.1f}"
        f"{1 - result['timings']['engine'] / wall:14.1%}{sum(times):9.1f}"
        f"{sum(times[:2]) / sum(times):13.1%}"
    )


def main(pseudopotential: str) -> None:
    """Plain LDA and LDA+Gutzwiller."""
    print("          calls        E (eV)  wall (s)  wall outside  CPU (s)  CPU outside")
    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(shutil.copytree(EXAMPLES, Path(temporary, "iron")))
        shutil.copyfile(pseudopotential, folder / f"Fe{Path(pseudopotential).suffix}")
        (folder / "lda.toml").write_text('[siesta]\nfdf = "Fe.fdf"\n')
        measure("LDA", folder / "lda.toml")
        measure("LDA+G", folder / "iron.toml")


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    main(sys.argv[1])
