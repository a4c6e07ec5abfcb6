"""The lowest state with ghosts at a fixed H: its smearing, its start and its notes."""

from collections.abc import Callable
from dataclasses import replace

from gutz.lattice.quasiparticles import Lattice
from gutz.solvers.functional.orbitals import quasiparticle_orbitals
from gutz.solvers.functional.self_energy import weights
from gutz.solvers.functional.solution import Solution
from gutz.solvers.functional.spectrum import phase
from gutz.solvers.methods.cooling import SMEARINGS
from gutz.solvers.methods.idle_ghosts import COLD
from gutz.solvers.methods.method import Method, Start
from gutz.solvers.search.descent import refined
from gutz.solvers.search.found import FOLLOWS_THE_START, Found
from gutz.solvers.search.ghosts.first_pair import CORRELATED, is_polarized, with_baths
from gutz.solvers.search.ghosts.next_pair import WORTH_A_PAIR
from gutz.solvers.search.ghosts.phases import ROUGH, lowest_with_ghosts, most_baths
from gutz.solvers.search.ghosts.roots import root_nearby
from gutz.solvers.search.ranking import is_better, rank

# Ghosts lower Z, so their smearing is lower than that of one bath.
_WARM, _COLDEST = 0.01, 0.001
_AT_LIMIT = 0.004  # in Z
_MODEL_FINENESS = 3.0


def with_ghosts(found: Found, method: Method, earlier: Callable[[Lattice], Start | None]) -> Found:
    """The lowest state with the baths that the sites ask for; `found` has one.

    If `earlier` gives a start on the lattice with ghosts, the state next to that is kept, and a
    note tells of any lower one. So a scan can follow both sides of a hysteresis.
    """
    if most_baths(found.solution) == 1 or not found.solution.converged:
        return found
    problem, plain, notes = found.problem, found.solution, [*found.notes]
    functional = plain.functional.unpinned()
    if method.cooling:
        system = problem.system
        if system.basis is None and system.default_mesh:
            problem = problem.varied(replace(system.variant, fineness=_MODEL_FINENESS))
        functional = functional.for_lattice(problem.lattice().with_smearing(ghost_smearing(plain)))
    lowest = lowest_with_ghosts(functional, plain, method)
    whole = with_baths(functional, most_baths(plain))
    if (start := earlier(whole.lattice)) is not None:
        followed = root_nearby(whole, start, replace(method.loosened(ROUGH), cooling=False))
        excess = rank(followed, method) - rank(lowest, method)
        if followed.converged and (not lowest.converged or is_better(followed, lowest, method)):
            lowest = followed if is_better(followed, plain, method) else lowest
        elif followed.converged and excess > WORTH_A_PAIR and phase(followed) != phase(lowest):
            notes.append(
                f"this {phase(followed)} {FOLLOWS_THE_START}, and a {phase(lowest)} lies "
                f"{excess:.2g} eV lower: run without a start to get that"
            )
            lowest = followed
    if not lowest.lattice.has_ghosts:
        return replace(found, notes=[*notes, *idle_notes(plain)])
    if lowest.converged:
        lowest = refined(_cooled(lowest, method), method)
    return Found(problem, lowest.after(plain), [*notes, *idle_notes(lowest)])


def ghost_smearing(plain: Solution) -> float:
    """Where none is stated, that at which ghosts are sought from this state with one bath."""
    correlated = quasiparticle_orbitals(plain.bands).smallest_weight < CORRELATED
    cold = correlated or is_polarized(plain) or most_baths(plain) > 3
    return COLD if cold else min(_WARM, plain.lattice.smearing)


def idle_notes(solution: Solution) -> list[str]:
    """On the baths that a solution lacks."""
    used, asked = solution.lattice.baths, most_baths(solution)
    note = f"no state with {used + 2} baths was found to be lower, so this one has {used}"
    if used > 1 and solution.lattice.smearing > COLD:
        note += "; a lower solver.smearing may give one"
    pinned = "some ghosts have nothing to gain, as for a full or empty orbital, and take no part"
    return [note] * (used < asked) + [pinned] * (used > 1 and bool(solution.lattice.pinned.any()))


def _cooled(solution: Solution, method: Method) -> Solution:
    """At a smearing below which Z no longer changes."""
    for smearing in SMEARINGS if method.cooling and solution.converged else ():
        if _COLDEST <= smearing < solution.lattice.smearing:
            colder = refined(solution, method.loosened(ROUGH), smearing)
            pairs = zip(weights(solution.bands), weights(colder.bands), strict=True)
            if not colder.converged or max(abs(a - b).max() for a, b in pairs) < _AT_LIMIT:
                break
            solution = colder
    return solution
