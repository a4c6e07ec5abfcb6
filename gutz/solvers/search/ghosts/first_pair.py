"""The states with three baths that one with a single bath leads to."""

from gutz.lattice.ghosts import GhostLattice
from gutz.lattice.nonmagnetic import nonmagnetic
from gutz.solvers.functional.functional import Functional
from gutz.solvers.functional.orbitals import quasiparticle_orbitals
from gutz.solvers.functional.self_energy import smallest_weight
from gutz.solvers.functional.solution import Solution
from gutz.solvers.methods.idle_ghosts import lacks_hubbard_bands
from gutz.solvers.methods.iteration import iterated
from gutz.solvers.methods.method import Method, Start
from gutz.solvers.search import starts
from gutz.solvers.search.configurations import relaxed
from gutz.solvers.search.descent import follow
from gutz.solvers.search.ghosts.free_spins import with_free_spins
from gutz.solvers.search.ghosts.pair_starts import even_pair, first_pair, released, with_pins_of
from gutz.solvers.search.ghosts.roots import by_newton, is_sound, root_from_afar, shell_charges
from gutz.solvers.search.ranking import distance, is_better, rank
from gutz.solvers.search.rivals import lowest_minimum

CORRELATED, UNCORRELATED = 0.7, 0.98  # Z with one bath
_EXACT, _FAR = 2e-6, 0.02  # eV
_ORDERED = 0.1  # in n


def with_baths(functional: Functional, count: int) -> Functional:
    """That of one bath with as many as its sites ask for, up to `count`."""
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
    best = min(roots, key=lambda x: (not x.converged, rank(x, method)), default=plain)
    polarized = is_polarized(plain)
    if polarized or lacks_hubbard_bands(best.bands) or _may_rearrange(plain, best):
        roots += _even_roots(first, best, method)
    if polarized and plain.lattice.spin.magnetic and plain.lattice.moment is None:
        roots += _from_nonmagnetic(functional, first, best, method)
    return roots


def _from_nonmagnetic(
    functional: Functional, first: Functional, best: Solution, method: Method
) -> list[Solution]:
    """The lowest state of a search that cannot polarise its spins, with these set free again."""
    held = functional.for_lattice(nonmagnetic(functional.lattice))
    plain = lowest_minimum(held, method, None)
    roots = first_roots(held, plain, method) if plain.converged else []
    if not (roots := [root for root in roots if root.converged and is_sound(root)]):
        return []
    lowest = min(roots, key=lambda root: rank(root, method))
    if first.lattice.plain.unpolarized and best.converged and is_better(best, lowest, method, _FAR):
        return []
    return with_free_spins(first, lowest, method)


def is_polarized(plain: Solution) -> bool:
    """Whether the search with one bath has polarised spins or orbitals by itself.

    That is its way to escape from the interaction, and ghosts have another.
    """
    lattice = plain.lattice
    magnetic = abs(lattice.moments(plain.physical)).max() > _ORDERED
    return bool(magnetic or lattice.pinned.any()) and not starts.is_stated(lattice)


def _may_rearrange(plain: Solution, best: Solution) -> bool:
    """Whether ghosts might share the electrons among orbitals or sites in another way."""
    lattice = plain.lattice
    correlated = min(smallest_weight(state.bands) for state in (plain, best)) < CORRELATED
    return correlated and len(lattice.copies) > lattice.spins and not starts.is_stated(lattice)


def _even_roots(functional: Functional, near: Solution, method: Method) -> list[Solution]:
    """From starts in which all orbitals are alike: without moments, and with slight ones."""
    lattice, charges = functional.lattice.plain, shell_charges(near)
    moments = lattice.moments(near.shell_occupation).clip(-1, 1)
    magnetic = lattice.spins == 2 and abs(moments).max() > _ORDERED
    if magnetic:
        pairs = lattice.matrices(charges, lattice.hermitian)
        charges = lattice.vector([(n + n[::-1]) / 2 for n in pairs], lattice.hermitian)
    even = iterated(functional, even_pair(functional, near, 0 * moments), method, charges)
    roots = [by_newton(functional, even, method)]
    if magnetic:
        slight = iterated(functional, even_pair(functional, near, moments), method, charges)
        roots.append(by_newton(functional, slight, method))
    return [root for root in roots if root is not None]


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

    Newton's method gets a second chance next to the solution with pins.
    """
    charges = shell_charges(plain)
    if not plain.lattice.pinned.any():
        return root_from_afar(functional, start, method, charges)
    if root := by_newton(functional, iterated(functional, start, method, charges), method):
        return root
    pinned = root_from_afar(functional, with_pins_of(functional, start, plain), method, charges)
    if not pinned.converged:
        return pinned
    start = iterated(
        functional, released(functional, start, pinned), method, shell_charges(pinned), 0
    )
    root = by_newton(functional, start, method)
    return root if root and is_sound(root) and is_better(root, pinned, method) else pinned
