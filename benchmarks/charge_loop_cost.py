"""The example's LDA+Gutzwiller run against plain LDA: whole ``gutz run`` processes, in turn.

python -m benchmarks.charge_loop_cost [INPUT.toml]
"""

import json
import resource
import subprocess
import sys
import tempfile
import time
from importlib.resources import files
from statistics import median

REPEATS = 5


def measure(source: str, *options: str) -> tuple[float, float, int]:
    """The seconds of the process and of the run within it, and the engine calls."""
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "gutz", "run", source, "--json", "--out", folder, *options]
        began = time.perf_counter()
        result = json.loads(subprocess.run(command, check=True, capture_output=True).stdout)
        return time.perf_counter() - began, result["timings"]["total"], result["engine_calls"]


def main(source: str = str(files("gutz.cli") / "iron.toml")) -> None:
    """Print the medians and their ratios."""
    measure(source)  # caches the basis
    pairs = [(measure(source, "--set", "shell=[]"), measure(source)) for _ in range(REPEATS)]
    plain, correlated = (
        [median(column) for column in zip(*runs, strict=True)] for runs in zip(*pairs, strict=True)
    )
    for name, (process, run, calls) in (("LDA", plain), ("LDA+G", correlated)):
        print(f"{name:<6} process {process:.2f} s, run {run:.2f} s, {calls} engine calls")
    print(f"ratio  process {correlated[0] / plain[0]:.2f}, run {correlated[1] / plain[1]:.2f}")
    print(f"peak memory {resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 2**20:.2f} GB")


if __name__ == "__main__":
    main(*sys.argv[1:])
