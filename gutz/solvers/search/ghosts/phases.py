"""The competition of the phases with ghosts."""

from dataclasses import replace

import numpy as np

from gutz.solvers.functional.functional import Functional
from gutz.solvers.functional.orbitals import quasiparticle_orbitals
from gutz.solvers.functional.solution import Solution
from gutz.solvers.methods.idle_ghosts import COLD, is_too_warm
from gutz.solvers.methods.method import Method, Start
from gutz.solvers.search.descent import follow
from gutz.solvers.search.ghosts.first_pair import UNCORRELATED, first_roots, with_baths
from gutz.solvers.search.ghosts.next_pair import WORTH_A_PAIR, is_idle, with_next_pair
from gutz.solvers.search.ghosts.roots import below_saddle, downhill, is_sound
from gutz.solvers.search.ranking import is_better, rank

ROUGH = 1e-5
_PATIENT = 240  # steps
_STILL_POSSIBLE = 0.3  # of what the first pair has gained, for all later ones


def most_baths(solution: Solution) -> int:
    """The most that any site asks for. Hartree-Fock has no use for more than one."""
    asked = max((site.baths for site in solution.lattice.plain.sites), default=1)
    return 1 if solution.method == "hartree-fock" else asked


def lowest_with_ghosts(functional: Functional, plain: Solution, method: Method) -> Solution:
    """Roughly. `functional` is that of one bath. Each phase gets its further pairs by itself."""
    rough = replace(method.loosened(ROUGH), cooling=False)
    here = follow(functional, replace(Start.at(plain), memory=None), rough)
    given, plain = plain, here if here.converged else plain
    roots = first_roots(functional, plain, rough)
    if not roots:
        return given
    phases = sorted(_contenders(roots, method), key=lambda state: rank(state, method))
    phases[0] = below_saddle(phases[0], rough)
    best = rank(phases[0], method)
    possible = _STILL_POSSIBLE * max(rank(plain, method) - best, 0)
    for count in range(5, most_baths(plain) + 1, 2) if possible > WORTH_A_PAIR else ():
        fewer = [state for state in phases if rank(state, method) <= best + possible]
        larger = with_baths(functional, count)
        phases = [with_next_pair(larger, state, rough) for state in fewer]
        best = min(rank(state, method) for state in phases)
        gains = (rank(a, method) - rank(b, method) for a, b in zip(fewer, phases, strict=True))
        possible = max(*gains, 0)
    lowest = min(phases, key=lambda state: rank(state, method))
    idle = is_idle(lowest, plain, method)
    if idle and quasiparticle_orbitals(plain.bands).smallest_weight > UNCORRELATED:
        return given
    if idle:  # ghosts must gain here, so the search has failed; if it can, the state shows why
        lowest = next((state for state in roots if is_too_warm(state.bands)), lowest)
        lowest = replace(lowest, converged=False)
    failed = is_too_warm(lowest.bands) or not lowest.converged
    if method.cooling and failed and lowest.lattice.smearing > COLD:
        return lowest_with_ghosts(functional.with_smearing(COLD), given, method)
    return lowest


def _contenders(states: list[Solution], method: Method) -> list[Solution]:
    """The distinct roots. A descent that was cut short goes on if it is clearly below them all."""
    states = [state for state in states if is_sound(state)] or states
    roots = [state for state in states if state.converged]
    rough = replace(
        method.loosened(ROUGH), cooling=False, max_iterations=method.max_iterations or _PATIENT
    )
    for state in (state for state in states if not state.converged):
        if is_sound(state) and all(is_better(state, root, method) for root in roots):
            roots.append(downhill(state.functional, Start.at(state), rough).after(state))
    # Of two with one energy, that with fewer pins stays: the other hides its local moment.
    roots = sorted(roots or states, key=lambda state: -np.linalg.norm(state.lattice.pinned))
    return list({round(rank(state, method), 6): state for state in roots}.values())
