"""The cost of the GPAW engine against the size of the cell, and of a whole run of iron.

Times are CPU seconds on one thread, with the basis cached. Run from the checkout:

    python -m benchmarks.gpaw_engine
"""

import resource
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

import gutz
from gutz.engines.gpaw import open_gpaw
from gutz.inputs.gpaw import GpawTable

IRON = {"element": "Fe", "lattice": "bcc", "a": 2.87}
CELLS = [IRON, IRON | {"cubic": True}, IRON | {"repeat": 2}, IRON | {"cubic": True, "repeat": 2}]
SHELL = {"element": "Fe", "l": 2, "interaction": "spin", "U": 2.5, "J": 1.2}


def timed(work: Callable[[], Any]) -> tuple[Any, float]:
    with threadpool_limits(1):
        began = time.process_time()
        return work(), time.process_time() - began


def peak_megabytes() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def engine_cost(structure: dict[str, Any]) -> tuple[int, float, float, float]:
    """Atoms, set-up time, time of one evaluation, peak memory."""
    open_gpaw(GpawTable(structure=IRON))
    engine, set_up = timed(lambda: open_gpaw(GpawTable(structure=structure)))
    density = np.zeros_like(engine.initial_hamiltonian)
    density[:, ~engine.basis.translations.any(axis=1)] = np.eye(density.shape[-1]) * 4 / 9
    evaluation = min(timed(lambda: engine.evaluate(density))[1] for _ in range(3))
    return density.shape[-1] // 9, set_up, evaluation, peak_megabytes()


def run_cost(shells: list[dict[str, Any]]) -> tuple[int, float, float]:
    """Engine calls, time with GPAW's import, peak memory."""
    solver = {"kmesh": 16, "smearing": 0.05}
    tables = {"gpaw": {"structure": IRON}, "shell": shells, "solver": solver}
    result, seconds = timed(lambda: gutz.run(tables))
    return result.engine_calls, seconds, peak_megabytes()


def main() -> None:
    # A fresh process for each case, so that the peak memory is its own.
    with ProcessPoolExecutor(1, max_tasks_per_child=1) as pool:
        costs = list(pool.map(engine_cost, CELLS))
        print("atoms  set-up (s)  evaluation (s)  per atom, relative  memory (MB)")
        for atoms, set_up, evaluation, memory in costs:
            relative = evaluation / atoms / costs[0][2]
            print(f"{atoms:5} {set_up:11.2f} {evaluation:15.3f} {relative:19.2f} {memory:12.0f}")
        runs = list(pool.map(run_cost, [[], [SHELL]]))
    print("\nferromagnetic Fe, 16³  calls  time (s)  relative  memory (MB)")
    for name, (calls, seconds, memory) in zip(("LDA", "LDA+G"), runs, strict=True):
        print(f"{name:21} {calls:6} {seconds:9.1f} {seconds / runs[0][1]:9.2f} {memory:12.0f}")


if __name__ == "__main__":
    main()
