"""The random models of up to two orbitals again, with ghosts. Run from the checkout:

python -m benchmarks.random_ghosts [CASES [FIRST_SEED]]
"""

import sys
from collections.abc import Iterator
from dataclasses import replace
from itertools import count, islice

import numpy as np

import gutz
from benchmarks import random_audit, random_models
from benchmarks.random_cases import Tables, random_case
from gutz.runs.fixed import solve_fixed
from gutz.runs.job import Job
from gutz.solvers.functional.functional import Functional
from gutz.solvers.methods.iteration import iterated
from gutz.solvers.methods.method import Start
from gutz.solvers.methods.newton import newton
from gutz.solvers.search import starts
from gutz.solvers.search.found import Found
from gutz.solvers.search.ghosts.first_pair import with_baths
from gutz.solvers.search.ranking import rank
from gutz.system.fixed import fixed_problem

STEADY = replace(random_audit.ROUGH, cooling=False)


def ghost_case(seed: int) -> Tables:
    """Three baths; for one orbital, five in a third of the cases."""
    tables = random_case(seed)
    baths = 5 if len(tables["shell"][0]["orbitals"]) == 1 and seed % 3 == 0 else 3
    return tables | {"shell": [shell | {"baths": baths} for shell in tables["shell"]]}


def small_seeds(first: int) -> Iterator[int]:
    """Those with up to two orbitals in a shell."""
    return (seed for seed in count(first) if len(random_case(seed)["shell"][0]["orbitals"]) <= 2)


def below_one_bath(tables: Tables, found: Found) -> str | None:
    """The energy must not rise with the baths."""
    plain = gutz.run(tables, overrides={"shell.baths": 1}).energy
    excess = rank(found.solution, random_audit.ROUGH) - max(plain.total, plain.free)
    return f"{excess:.2g} eV above one bath" if excess > random_audit.ENERGY_TOLERANCE else None


def below_other_orders(tables: Tables, found: Found) -> str | None:
    """Without a stated start, collinear spins must do as well as none, or as any stated order."""
    lattice = found.solution.lattice.plain
    if not lattice.spin.magnetic or starts.is_stated(lattice):
        return None
    for name, changed in _other_orders(tables):
        settings = gutz.read_input(changed)
        other = solve_fixed(Job(settings), fixed_problem(settings)).solution
        excess = rank(found.solution, random_audit.ROUGH) - rank(other, random_audit.ROUGH)
        if other.converged and excess > random_audit.ENERGY_TOLERANCE:
            return f"{excess:.2g} eV above the {name} run"
    return None


def _other_orders(tables: Tables) -> Iterator[tuple[str, Tables]]:
    yield "nonmagnetic", tables | {"solver": tables["solver"] | {"spin": "nonmagnetic"}}
    shells = tables["shell"]
    for name, sign in (("ferromagnetic", 1), ("antiferromagnetic", -1))[: len(shells)]:
        moment = 0.7 * len(shells[0]["orbitals"])
        ordered = [shell | {"moment": moment * sign**site} for site, shell in enumerate(shells)]
        yield name, tables | {"shell": ordered}


def other_starts(tables: Tables, found: Found) -> str | None:
    """Without a stated start, no random R and λ with three baths may lead to a lower root."""
    solution = found.solution
    if starts.is_stated(solution.lattice.plain):
        return None
    plain = solution.lattice.plain.with_smearing(solution.lattice.smearing)
    functional, random = with_baths(Functional(plain), 3), np.random.default_rng(3)
    lattice, width = functional.lattice, 0.5 + tables["shell"][0]["U"] / 3
    charges = solution.lattice.shell_charges(solution.bands.occupation)
    for _ in range(3):
        rows, levels = [], []
        for site in lattice.sites:
            weights = random.dirichlet([2] * 3, (lattice.spins, site.plain.size))
            rows.append(np.zeros((lattice.spins, site.size, site.size)))
            rows[-1][:, np.tile(site.bath_modes[0], 3), site.bath_modes.ravel()] = np.sqrt(
                weights.mT.reshape(lattice.spins, -1)
            )
            poles = np.repeat([0, width, -width], site.plain.size)
            poles = poles + 0.2 * random.normal(size=(lattice.spins, site.size))
            levels.append((solution.bands.fermi_level + poles[:, None]) * np.eye(site.size))
        start = Start(
            lattice.vector(rows, lattice.general), lattice.vector(levels, lattice.hermitian)
        )
        other = newton(functional, iterated(functional, start, STEADY, charges), STEADY)
        gain = rank(solution, random_audit.ROUGH) - rank(other, random_audit.ROUGH)
        if other.converged and gain > random_audit.ENERGY_TOLERANCE:
            return f"another start leads {gain:.2g} eV lower"
    return None


CHECKS = (random_audit.equations, below_one_bath, below_other_orders, other_starts)


def main(cases: int = 100, first: int = 0) -> int:
    """Fail on a wrong claim, or on under 98% converged."""
    seeds = list(islice(small_seeds(first), cases))
    return random_models.report(seeds, ghost_case, CHECKS, 0.02)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
