"""From the ground state with one bath to that with ghosts, one pair at a time.

A pair of ghosts can always sit idle at the Fermi level, and gather the entropy of two flat bands.
That is an artefact of the smearing, and often the lowest F. So roots are sought first, next to
starts in which every ghost is at work, and flat bands earn no credit when states are compared.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from gutz.lattice.ghosts import GhostLattice
from gutz.lattice.quasiparticles import Lattice
from gutz.solvers.functional.functional import Functional
from gutz.solvers.functional.orbitals import quasiparticle_orbitals
from gutz.solvers.functional.self_energy import weights
from gutz.solvers.functional.solution import Solution
from gutz.solvers.functional.spectrum import phase
from gutz.solvers.methods.cooling import SMEARINGS
from gutz.solvers.methods.idle_ghosts import (
    COLD,
    idle_levels,
    is_too_warm,
    lacks_hubbard_bands,
    pair_idles,
)
from gutz.solvers.methods.iteration import iterated
from gutz.solvers.methods.method import Method, Start
from gutz.solvers.search import starts
from gutz.solvers.search.configurations import relaxed
from gutz.solvers.search.descent import follow, refined
from gutz.solvers.search.found import Found
from gutz.solvers.search.ghost_roots import (
    by_newton,
    downhill,
    is_sound,
    root_from_afar,
    root_nearby,
    shell_charges,
)
from gutz.solvers.search.ghost_starts import even_pair, first_pair, next_pair, released, with_pins
from gutz.solvers.search.ranking import distance, is_better, rank

_ROUGH, _EXACT = 1e-5, 1e-7
_VISIBLE = 0.01  # of the spectral weight
_WORTH_A_PAIR = 2e-6  # eV
_CLOSE_BY = 1e-4  # eV
_PATIENT = 240  # steps
_STILL_POSSIBLE = 0.3  # of what the first pair has gained, for all later ones
# Ghosts lower Z, so their smearing is lower than that of one bath.
_CORRELATED, _WARM, _COLDEST = 0.7, 0.01, 0.001
_UNCORRELATED = 0.98  # Z with one bath
_ORDERED = 0.1  # in n
_AT_LIMIT = 0.004  # in Z
_MODEL_FINENESS = 3.0


def most_baths(solution: Solution) -> int:
    """The most that any site asks for. Hartree-Fock has no use for more than one."""
    asked = max((site.baths for site in solution.lattice.plain.sites), default=1)
    return 1 if solution.method == "hartree-fock" else asked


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
    whole = _with_baths(functional, most_baths(plain))
    if (start := earlier(whole.lattice)) is not None:
        followed = root_nearby(whole, start, replace(method.loosened(_ROUGH), cooling=False))
        excess = rank(followed, method) - rank(lowest, method)
        if followed.converged and (not lowest.converged or is_better(followed, lowest, method)):
            lowest = followed if is_better(followed, plain, method) else lowest
        elif followed.converged and excess > _WORTH_A_PAIR and phase(followed) != phase(lowest):
            notes.append(
                f"this {phase(followed)} follows the start, and a {phase(lowest)} lies "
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
    correlated = quasiparticle_orbitals(plain.bands).smallest_weight < _CORRELATED
    return COLD if correlated or most_baths(plain) > 3 else min(_WARM, plain.lattice.smearing)


def idle_notes(solution: Solution) -> list[str]:
    """On the baths that a solution lacks."""
    used, asked = solution.lattice.baths, most_baths(solution)
    note = f"no state with {used + 2} baths was found to be lower, so this one has {used}"
    if used > 1 and solution.lattice.smearing > COLD:
        note += "; a lower solver.smearing may give one"
    pinned = "some ghosts have nothing to gain, as for a full or empty orbital, and take no part"
    return [note] * (used < asked) + [pinned] * (used > 1 and bool(solution.lattice.pinned.any()))


def lowest_with_ghosts(functional: Functional, plain: Solution, method: Method) -> Solution:
    """Roughly. `functional` is that of one bath. Each phase gets its further pairs by itself."""
    rough = replace(method.loosened(_ROUGH), cooling=False)
    here = follow(functional, replace(Start.at(plain), memory=None), rough)
    given, plain = plain, here if here.converged else plain
    roots = _first_roots(functional, plain, rough)
    if not roots:
        return given
    phases = _contenders(roots, method)
    best = min(rank(state, method) for state in phases)
    possible = _STILL_POSSIBLE * max(rank(plain, method) - best, 0)
    for count in range(5, most_baths(plain) + 1, 2) if possible > _WORTH_A_PAIR else ():
        fewer = [state for state in phases if rank(state, method) <= best + possible]
        phases = [_with_next_pair(_with_baths(functional, count), state, rough) for state in fewer]
        best = min(rank(state, method) for state in phases)
        gains = (rank(a, method) - rank(b, method) for a, b in zip(fewer, phases, strict=True))
        possible = max(*gains, 0)
    lowest = min(phases, key=lambda state: rank(state, method))
    idle = _is_idle(lowest, plain, method)
    if idle and quasiparticle_orbitals(plain.bands).smallest_weight > _UNCORRELATED:
        return given
    if idle:  # ghosts must gain here, so the search has failed; if it can, the state shows why
        lowest = next((state for state in roots if is_too_warm(state.bands)), lowest)
        lowest = replace(lowest, converged=False)
    failed = is_too_warm(lowest.bands) or not lowest.converged
    if method.cooling and failed and lowest.lattice.smearing > COLD:
        return lowest_with_ghosts(functional.with_smearing(COLD), given, method)
    return lowest


def _with_baths(functional: Functional, count: int) -> Functional:
    return functional.for_lattice(GhostLattice(functional.lattice, count))


def _first_roots(functional: Functional, plain: Solution, method: Method) -> list[Solution]:
    """Where each start with three baths leads."""
    first = _with_baths(functional, 3)
    roots = [
        _first_root(first, start, parent, method)
        for parent in (plain, *_without_order(functional, plain, method))
        if not _is_exact(parent, method)
        for start in first_pair(first, parent)
    ]
    if not roots:
        return roots
    best = min(roots, key=lambda state: (not state.converged, rank(state, method)))
    if lacks_hubbard_bands(best.bands) or _may_rearrange(plain):
        start = iterated(first, even_pair(first, best), method, shell_charges(best))
        roots += filter(None, [by_newton(first, start, method)])
    return roots


def _may_rearrange(plain: Solution) -> bool:
    """Whether ghosts might share the electrons out in another way than one bath does."""
    lattice = plain.lattice
    correlated = quasiparticle_orbitals(plain.bands).smallest_weight < _CORRELATED
    return correlated and len(lattice.copies) > lattice.spins and not starts.is_stated(lattice)


def _contenders(states: list[Solution], method: Method) -> list[Solution]:
    """The distinct roots. A descent that was cut short goes on if it is clearly below them all."""
    states = [state for state in states if is_sound(state)] or states
    roots = [state for state in states if state.converged]
    rough = replace(
        method.loosened(_ROUGH), cooling=False, max_iterations=method.max_iterations or _PATIENT
    )
    for state in (state for state in states if not state.converged):
        if is_sound(state) and all(is_better(state, root, method) for root in roots):
            roots.append(downhill(state.functional, Start.at(state), rough).after(state))
    # Of two with one energy, that with fewer pins stays: the other hides its local moment.
    roots = sorted(roots or states, key=lambda state: -np.linalg.norm(state.lattice.pinned))
    return list({round(rank(state, method), 6): state for state in roots}.values())


def _is_exact(plain: Solution, method: Method) -> bool:
    """Whether Φ gains nothing on a determinant, as in a saturated ferromagnet. Nor would ghosts."""
    if quasiparticle_orbitals(plain.bands).smallest_weight < _UNCORRELATED:
        return False
    functional = plain.functional.unpinned()
    bands = relaxed(functional, plain.physical, method)
    return abs(functional.mean_field.free_energy(bands) - plain.free_energy) < _WORTH_A_PAIR


def _without_order(functional: Functional, plain: Solution, method: Method) -> list[Solution]:
    """Ghosts gain most without order, so that state competes again unless a start is stated."""
    lattice = functional.lattice
    if starts.is_stated(lattice):
        return []
    even = follow(functional, starts.averaged(functional, functional.bare_occupation()), method)
    return [even] * (even.converged and distance(lattice, even.physical, plain.physical) > _ORDERED)


def _first_root(functional: Functional, start: Start, plain: Solution, method: Method) -> Solution:
    """The equations are singular for a full or empty orbital; if they fail, it stays pinned.

    They get a second chance next to the solution with pins.
    """
    charges = shell_charges(plain)
    if not plain.lattice.pinned.any():
        return root_from_afar(functional, start, method, charges)
    if root := by_newton(functional, iterated(functional, start, method, charges), method):
        return root
    pinned = root_from_afar(functional, with_pins(functional, start, plain), method, charges)
    if not pinned.converged:
        return pinned
    start = iterated(
        functional, released(functional, start, pinned), method, shell_charges(pinned), 0
    )
    root = downhill(functional, start, method)
    return root if is_sound(root) and is_better(root, pinned, method) else pinned


def _with_next_pair(functional: Functional, fewer: Solution, method: Method) -> Solution:
    """The first root that is lower; else what a descent finds; else the state as it is."""
    if not fewer.converged or fewer.lattice.baths + 2 < functional.lattice.baths:
        return fewer
    tried, spare = [], False
    for start in next_pair(functional, fewer):
        start = with_pins(functional, start, fewer) if fewer.lattice.pinned.any() else start
        tried.append(iterated(functional, start, method, shell_charges(fewer)))
        root = by_newton(functional, tried[-1], method)
        if root is None:
            continue
        if not _is_idle(root, fewer, method):
            return root.after(fewer)
        if exact := _with_more_poles(root, fewer, method):
            return exact.after(fewer)
        spare = spare or not is_better(fewer, root, method)
    if spare:  # the pair has been pinned, at no cost
        return fewer
    lowest = downhill(functional, tried[0], method)
    gains = is_better(lowest, fewer, method, _WORTH_A_PAIR) and not idle_levels(lowest.bands)
    return lowest.after(fewer) if gains else fewer


def _with_more_poles(root: Solution, fewer: Solution, method: Method) -> Solution | None:
    """The exact root, if its pair has spectral weight.

    Deep in a Mott insulator that gains no energy to speak of, but it widens the Hubbard bands.
    """

    def poles(state: Solution) -> int:
        return int((quasiparticle_orbitals(state.bands).weight > _VISIBLE).sum())

    if poles(root) <= poles(fewer) or idle_levels(root.bands):
        return None
    exact = by_newton(root.functional, Start.at(root), replace(method, tolerance=_EXACT))
    if exact is None or poles(exact) <= poles(fewer) or is_better(fewer, exact, method, _EXACT):
        return None
    return exact


def _is_idle(state: Solution, fewer: Solution, method: Method) -> bool:
    """Whether a pair gains nothing. A search that failed shows that only if it ended close by."""
    if pair_idles(state.bands):
        return True
    gain = rank(fewer, method) - rank(state, method)
    if not state.converged:
        return abs(gain) < _CLOSE_BY
    return gain < (_CLOSE_BY if idle_levels(state.bands) else _WORTH_A_PAIR)


def _cooled(solution: Solution, method: Method) -> Solution:
    """At a smearing below which Z no longer changes."""
    for smearing in SMEARINGS if method.cooling and solution.converged else ():
        if _COLDEST <= smearing < solution.lattice.smearing:
            colder = refined(solution, method.loosened(_ROUGH), smearing)
            pairs = zip(weights(solution.bands), weights(colder.bands), strict=True)
            if not colder.converged or max(abs(a - b).max() for a, b in pairs) < _AT_LIMIT:
                break
            solution = colder
    return solution
