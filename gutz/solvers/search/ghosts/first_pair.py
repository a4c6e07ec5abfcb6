"""The states with three baths that one with a single bath leads to."""

from gutz.lattice.ghosts import GhostLattice
from gutz.solvers.functional.functional import Functional
from gutz.solvers.functional.orbitals import quasiparticle_orbitals
from gutz.solvers.functional.solution import Solution
from gutz.solvers.methods.idle_ghosts import (
    lacks_hubbard_bands,
)
from gutz.solvers.methods.iteration import iterated
from gutz.solvers.methods.method import Method, Start
from gutz.solvers.search import starts
from gutz.solvers.search.configurations import relaxed
from gutz.solvers.search.descent import follow
from gutz.solvers.search.ghosts.pair_starts import (
    even_pair,
    first_pair,
    released,
    with_pins,
)
from gutz.solvers.search.ghosts.roots import (
    by_newton,
    downhill,
    is_sound,
    root_from_afar,
    shell_charges,
)
from gutz.solvers.search.ranking import distance, is_better, rank

CORRELATED, UNCORRELATED = 0.7, 0.98  # Z with one bath
_EXACT = 2e-6  # eV
_ORDERED = 0.1  # in n


def with_baths(functional: Functional, count: int) -> Functional:
    return functional.for_lattice(GhostLattice(functional.lattice, count))


def first_roots(functional: Functional, plain: Solution, method: Method) -> list[Solution]:
    """Where each start with three baths leads."""
    first = with_baths(functional, 3)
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
    correlated = quasiparticle_orbitals(plain.bands).smallest_weight < CORRELATED
    return correlated and len(lattice.copies) > lattice.spins and not starts.is_stated(lattice)


def _is_exact(plain: Solution, method: Method) -> bool:
    """Whether Φ gains nothing on a determinant, as in a saturated ferromagnet. Nor would ghosts."""
    if quasiparticle_orbitals(plain.bands).smallest_weight < UNCORRELATED:
        return False
    functional = plain.functional.unpinned()
    bands = relaxed(functional, plain.physical, method)
    return abs(functional.mean_field.free_energy(bands) - plain.free_energy) < _EXACT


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
