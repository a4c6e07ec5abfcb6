"""Ghosts in the charge loop. They come in once the state with one bath has passed its review.

When H is nearly self-consistent with them, their phases compete once more.
"""

from dataclasses import replace

from gutz.solvers.charge.screening import IN_LOOP, OF_CHARGE, screened
from gutz.solvers.charge.state import LoopState
from gutz.solvers.functional.functional import Functional
from gutz.solvers.functional.solution import Solution
from gutz.solvers.methods.idle_ghosts import COLD, is_too_warm
from gutz.solvers.methods.method import Method
from gutz.solvers.search.ghosts.first_pair import with_baths
from gutz.solvers.search.ghosts.ground_state import ghost_smearing, idle_notes
from gutz.solvers.search.ghosts.phases import lowest_with_ghosts, most_baths
from gutz.solvers.search.ghosts.roots import root_nearby
from gutz.solvers.search.ranking import is_better
from gutz.solvers.search.rivals import nearest_minimum

_WORTH_A_CHANGE = 1e-4  # eV


def follow_ghosts(
    state: LoopState, functional: Functional, method: Method
) -> tuple[LoopState, Solution, bool]:
    """The solution next to the state's start. `functional` has one bath and no screening."""
    assert state.start is not None
    terms = [] if state.potential is None else [IN_LOOP.term(state.potential)]
    ghostly = with_baths(functional.with_terms(*terms), state.baths)
    solution = root_nearby(ghostly, state.start, replace(method, cooling=False))
    if method.cooling and is_too_warm(solution.bands):
        colder = replace(state, smearing=COLD)
        return *follow_ghosts(colder, functional.with_smearing(COLD), method)[:2], True
    return state, solution, False


def seek_ghosts(
    state: LoopState, followed: Solution, method: Method, changed: bool
) -> tuple[LoopState, Solution, bool]:
    """The state and the solution to go on with, and whether the loop's map has changed.

    If the second search ends above the state with one bath, the ghosts stay unsought.
    """
    if most_baths(followed) == 1:
        return replace(state, ghosts_sought=True), followed, changed
    if not followed.converged:
        return state, followed, changed
    given, followed = followed, screened(followed, OF_CHARGE)
    again = followed.lattice.has_ghosts
    smearing = ghost_smearing(followed) if method.cooling and not again else state.smearing
    functional = followed.functional.unpinned().for_lattice(followed.lattice.plain)
    functional = functional.unpinned().with_smearing(smearing)
    steady = replace(method.loosened(1e-4), cooling=False)
    plain = nearest_minimum(functional, steady) if again else followed
    lowest = lowest_with_ghosts(functional, plain, method)
    if again and is_better(plain, followed, method, _WORTH_A_CHANGE):
        if not lowest.converged:
            return state, replace(given, converged=False), changed
    elif again and not (
        lowest.lattice.has_ghosts and is_better(lowest, followed, method, _WORTH_A_CHANGE)
    ):
        lowest = followed
    if lowest is followed:
        notes = (*state.notes, *idle_notes(followed))
        return replace(state, ghosts_sought=True, notes=notes), given, changed
    potential = OF_CHARGE.centred_on(followed) - OF_CHARGE.centred_on(lowest)
    potential += IN_LOOP.centred_on(lowest)
    smearing = lowest.lattice.smearing
    chosen = replace(state, baths=lowest.lattice.baths, smearing=smearing, potential=potential)
    notes = (*state.notes, *idle_notes(lowest)) if again else state.notes
    return replace(chosen, ghosts_sought=again, notes=notes), lowest, True
