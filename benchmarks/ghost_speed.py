"""Shells with ghosts, beside a plain solver without symmetry.

The plain solver has every state with the right number of electrons, sparse operators and ARPACK,
inside a finite-difference root finder. It is given the start of the metal with three baths, and its
operators for free. It is timed against the way of gutz from that start to the root, and against the
whole search of gutz. Run from the checkout; a file of SrVO3's three t2g bands adds that case:

    python -m benchmarks.ghost_speed [srvo3_hr.dat]
"""

import resource
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from typing import Any

import numpy as np
from scipy import sparse
from scipy.optimize import root
from scipy.sparse.linalg import eigsh

import gutz
from gutz.arrays import Array
from gutz.site.shell import Site
from gutz.solvers.functional.functional import Functional
from gutz.solvers.functional.self_energy import smallest_weight
from gutz.solvers.functional.stationarity import Fields
from gutz.solvers.methods.method import Method, Start
from gutz.solvers.search.ghosts.first_pair import with_baths
from gutz.solvers.search.ghosts.pair_starts import first_pair
from gutz.solvers.search.ghosts.roots import root_from_afar, shell_charges
from gutz.solvers.search.rivals import nearest_minimum
from gutz.system.fixed import fixed_problem
from gutz.threads import default_threads
from tests.multiplet_tests.test_coupled import creators

Tables = dict[str, Any]
_PATIENCE = 50  # times the whole search of gutz: the plain solver is stopped after that
_LARGE = 100_000  # parameters: the plain solver is not tried on such a shell


def bethe(orbitals: int, baths: int, U: float, J: float = 0.0) -> Tables:
    """At half filling, with a half-bandwidth of 1. Two orbitals are an e_g shell."""
    model = {"lattice": "bethe", "orbitals": orbitals, "electrons": orbitals}
    names = {"l": 2, "subshell": "eg"} if orbitals == 2 else {}
    return {
        "model": model,
        "shell": [{"U": U, "J": J, "baths": baths} | names],
        "solver": {"smearing": 0.01 if orbitals > 1 else 0.002},
    }


def plain_operators(site: Site, orbitals: int) -> tuple[sparse.csr_array, list[sparse.csr_array]]:
    """H_int and the O_j of R and of λ, on all states with the right number of electrons."""
    c, f = creators(2 * orbitals), creators(2 * site.size)
    left, right = (np.bitwise_count(np.arange(x[0].shape[0])).astype(int) for x in (c, f))
    kept = np.flatnonzero(right - left[:, None] == site.size - orbitals)

    def both(on_left: Any, on_right: Any) -> sparse.csr_array:
        return sparse.kron(on_left, on_right.T, format="csr")[kept][:, kept]

    def summed(matrix: Array, term: Any, zero: Any) -> Any:
        pairs = [(x, a, b) for (a, b), x in np.ndenumerate(matrix) if x]
        return sum((x * term(s, a, b) for x, a, b in pairs for s in (0, 1)), zero) / 2

    def hop(spin: int, a: int, b: int) -> sparse.csr_array:
        return both(c[spin * orbitals + a], f[spin * site.size + b].T)

    def level(spin: int, a: int, b: int) -> sparse.csr_array:
        return f[spin * site.size + a] @ f[spin * site.size + b].T

    units = sparse.eye_array(len(left)), sparse.eye_array(len(right))
    atom = both(site.interaction.matrix, units[1])
    hops = [summed(x[:orbitals], hop, 0 * atom) for x in site.coordinates.general]
    levels = [both(units[0], summed(x, level, 0 * units[1])) for x in site.coordinates.hermitian]
    return atom, [*((x + x.T) / 2 for x in hops), *levels]


def plain(functional: Functional, start: Start, limit: float) -> tuple[float, float | None]:
    """The CPU seconds of the plain solver, and its Z if it ends within `limit` seconds."""
    atom, operators = plain_operators(functional.lattice.sites[0], functional.lattice.plain.size)
    began, count = time.process_time(), len(start.renormalization)
    phi = np.random.default_rng(0).normal(size=atom.shape[0])

    def residual(unknowns: Array) -> Array:
        nonlocal phi
        if time.process_time() - began > limit:
            raise TimeoutError
        fields = Fields(functional, unknowns)
        embedding = sum((x * each for x, each in zip(fields.values, operators, strict=True)), atom)
        phi = eigsh(embedding, k=1, which="SA", v0=phi, tol=1e-12)[1][:, 0]
        amplitude, occupation = np.split([phi @ (each @ phi) for each in operators], [count])
        wrong_r = fields.fluctuations.divide(amplitude) - fields.bands.renormalization
        return np.append(wrong_r, occupation - fields.bands.occupation)

    unknowns = np.append(start.renormalization, start.levels)
    options = {"xtol": 1e-9, "eps": 1e-12, "factor": 0.1}
    try:
        found = root(residual, unknowns, method="lm", options=options)
    except TimeoutError:
        return time.process_time() - began, None
    assert abs(found.fun).max() < 1e-6, found.message
    return time.process_time() - began, smallest_weight(Fields(functional, found.x).bands)


def beside_plain(tables: Tables, whole: float) -> str:
    """Both solvers from one start. `whole` is the time of the search of gutz."""
    one_bath = Functional(fixed_problem(gutz.read_input(tables)).lattice())
    functional = with_baths(one_bath, 3)
    parent = nearest_minimum(one_bath, Method())
    start = next(first_pair(functional, parent))
    functional.lattice.sites[0].space.build()
    began = time.process_time()
    ours = root_from_afar(functional, start, Method(), shell_charges(parent))
    own = time.process_time() - began
    other, weight = plain(functional, start, _PATIENCE * whole)
    ratios = f"plain {other / own:.0f} times the same way and {other / whole:.0f} times the search"
    if weight is None:
        return f"{ratios}, and unfinished"
    return f"{ratios}, Z within {abs(weight - smallest_weight(ours.bands)):.0e}"


def measure(tables: Tables) -> str:
    """One line of the table."""
    with default_threads():
        result = gutz.run(tables)
        (shell,), seconds = result.shells, result.timings.solve
        memory = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20
        line = f"{shell.parameters:6} parameters, {seconds:.2f} s, {memory:.2f} GB"
        comparable = shell.baths == 3 and shell.parameters < _LARGE
        return f"{line}; {beside_plain(tables, seconds)}" if comparable else line


def main(*files: str) -> None:
    """Print each case."""
    cases = {f"1 orbital, {baths} baths": bethe(1, baths, 2.0) for baths in (3, 5, 7)}
    cases |= {f"2 orbitals, {baths} baths": bethe(2, baths, 1.4, 0.2) for baths in (3, 5)}
    t2g = {"l": 2, "subshell": "t2g", "U": 2.0, "J": 0.3, "spin_orbit": 0.1, "baths": 3}
    cases["t2g spinors, 3 baths"] = bethe(3, 3, 2.0) | {"shell": [t2g]}
    cases["t2g spinors, 3 baths"]["model"]["electrons"] = 1
    for file in files:
        cases["SrVO3, 3 baths"] = {
            "hamiltonian": {"file": file, "electrons": 1},
            "shell": [{"orbitals": [0, 1, 2], "U": 4.0, "J": 0.65, "baths": 3}],
            "solver": {"kmesh": 16, "smearing": 0.025},
        }
    field = [[0, 0.03, 0.05], [0.03, 0.1, -0.04], [0.05, -0.04, 0.2]]
    cases["3 orbitals, C1"] = bethe(3, 3, 2.0, 0.3)
    cases["3 orbitals, C1"]["model"] |= {
        "electrons": 2,
        "onsite": field,
        "half_bandwidth": [1, 0.9, 1.1],
    }
    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool:
        for name, tables in cases.items():
            print(f"{name:<22}{pool.submit(measure, tables).result()}", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
