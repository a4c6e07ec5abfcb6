"""Time and memory of ferromagnetic Fe at a fixed H as the mesh, the cell and Φ grow.

Each case is a whole run in a process of its own, from the Hamiltonian in memory to the result.
Run from the checkout:

    python -m benchmarks.solver_scaling
"""

import resource
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np
from threadpoolctl import threadpool_limits

from tests.gutz_tests import crystals

CASES = {
    "16³": (16, 1, 0.0),
    "35³ (10 times the points)": (35, 1, 0.0),
    "76³ (10 times again)": (76, 1, 0.0),
    "16 atoms, 8³": (8, 16, 0.0),
    "16 atoms, one with a shifted d level, 8³": (8, 16, 0.3),
    "no symmetry, 16³": (16, 1, 0.1),
}


def measure(kmesh: int, atoms: int, field: float) -> tuple[float, float, float, str]:
    """Seconds in all and in the solver, the peak memory in GB, and a description."""
    model = crystals.iron()
    if atoms == 16:
        model = crystals.supercell(model, 2 * crystals.CUBIC_CELL)
        model = crystals.with_crystal_field(model, field * np.eye(5))
    else:
        model = crystals.with_crystal_field(model, crystals.random_field(strength=field))
    began = time.perf_counter()
    with threadpool_limits(1):
        result = crystals.run_model(model, [crystals.SLATER], kmesh=kmesh)
    seconds = time.perf_counter() - began
    assert result.converged
    memory = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20
    sites = ", ".join(f"{shell.symmetry} {shell.parameters}" for shell in result.shells)
    return seconds, result.timings.solve, memory, f"{result.kpoints} k points; {sites}"


def main() -> None:
    """Print each case, with its ratios to the first."""
    first = None
    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool:
        for name, case in CASES.items():
            *figures, description = pool.submit(measure, *case).result()
            first = first or figures
            columns = (
                f"{label} {value:.2f} {unit} (×{value / base:.1f})"
                for label, unit, value, base in zip(
                    ("run", "solver", "memory"), ("s", "s", "GB"), figures, first, strict=True
                )
            )
            print(f"{name}: {', '.join(columns)}; {description}", flush=True)


if __name__ == "__main__":
    main()
