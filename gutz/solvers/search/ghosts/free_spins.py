"""From a nonmagnetic state with ghosts to those next to it in a magnetic run."""

from dataclasses import replace

from gutz.arrays import Array
from gutz.lattice.quasiparticles import Lattice
from gutz.site.ghosts.site import GhostSite
from gutz.solvers.functional.functional import Functional
from gutz.solvers.functional.solution import Solution
from gutz.solvers.methods.iteration import iterated
from gutz.solvers.methods.method import Method, Start
from gutz.solvers.search.ghosts.roots import by_newton, downhill
from gutz.solvers.search.ranking import is_better


def with_free_spins(functional: Functional, held: Solution, method: Method) -> list[Solution]:
    """The state next to the nonmagnetic `held`; and that itself, unless the first is as low.

    Beside a local moment the embedding operator has a triplet below the singlet Φ. Newton's method
    then leaves the nonmagnetic state, and only a descent from its own Φ keeps it.
    """
    old, new, bands = held.lattice, functional.lattice, held.bands
    start = Start(
        _lifted(old, new, bands.renormalization, hermitian=False),
        _lifted(old, new, bands.levels),
        pinned=_lifted(old, new, old.pinned) if old.pinned.any() else None,
    )
    charges = new.shell_charges(_lifted(old, new, bands.occupation))
    near = iterated(functional, start, method, charges, steps=0)
    root = by_newton(functional, near, method) or downhill(functional, near, method)
    if root.converged and not is_better(held, root, method):
        return [root]
    phi = list(near.phi or ())
    for index, (before, after) in enumerate(zip(old.sites, new.sites, strict=True)):
        if isinstance(before, GhostSite) and isinstance(after, GhostSite):
            phi[index] = after.space.adopted(before.space, held.phi[index])
    return [root, downhill(functional, replace(start, phi=tuple(phi)), method)]


def _lifted(old: Lattice, new: Lattice, vector: Array, hermitian: bool = True) -> Array:
    """The coordinates of the same matrices in every channel."""
    matrices = old.matrices(vector, old.hermitian if hermitian else old.general)
    repeated = [matrix.repeat(new.spins, 0) for matrix in matrices]
    return new.vector(repeated, new.hermitian if hermitian else new.general)
