"""Starts that test whether pinned orbitals are really inert.

R = 0 is a local minimum for an empty orbital even where its band would reach below the Fermi level,
and a descent that empties it on the way ends there. So the pinned orbitals whose bands come nearest
to the Fermi level are set free again, with R = 1 and a few carriers.
"""

from collections.abc import Iterator

import numpy as np

from gutz.arrays import Array, dagger
from gutz.lattice.quasiparticles import Lattice
from gutz.solvers import starts
from gutz.solvers.functional import Functional, Solution
from gutz.solvers.hartree_fock import MeanField
from gutz.solvers.starts import Start

_CARRIERS = 0.03
_DEGENERATE = 1e-3  # eV


def releases(solution: Solution) -> Iterator[tuple[Functional, Start]]:
    """The problems with the nearest empty orbitals free, with the nearest full ones, and both."""
    lattice = solution.bands.lattice
    if not lattice.inert.any():
        return
    levels = MeanField(solution.functional).levels(solution.physical)
    freed = [marks for sign in (1, -1) if (marks := _nearest(lattice, levels, sign)).any()]
    if len(freed) == 2:
        freed.append(freed[0] + freed[1])
    for marks in freed:
        inert = (lattice.inert - marks).round(12)
        functional = Functional(lattice.with_inert(inert))
        yield functional, starts.with_pins(functional, solution.physical, _CARRIERS)


def _nearest(lattice: Lattice, levels: Array, sign: int) -> Array:
    """The part of `Lattice.inert` with this sign whose mean-field band edge is the innermost."""
    apart, found = 2 * np.linalg.norm(levels) + 2, []  # keeps the pinned levels below zero
    for site, mark, level in zip(
        lattice.sites,
        lattice.matrices(lattice.inert, lattice.hermitian),
        lattice.matrices(levels, lattice.hermitian),
        strict=True,
    ):
        pinned = (mark @ mark + sign * mark) / 2
        values, orbitals = np.linalg.eigh(pinned @ (sign * level - apart * pinned) @ pinned)
        hopping = lattice.hopping[:, :, site.indices[:, :, None], site.indices[:, None, :]]
        bands = sign * np.einsum("sai,skrab,sbi->sikr", orbitals.conj(), hopping, orbitals).real
        # Partners in an irrep reach their common edge at different points of the full mesh.
        partners = abs(values[:, :, None] - values[:, None]) < _DEGENERATE
        reach = np.where(partners, bands.min((2, 3))[:, None], np.inf).min(-1)
        found.append((np.where(values < -1, values + reach, np.inf), orbitals))
    innermost = min(edges.min() for edges, _ in found)
    marks = [
        sign * (orbitals * (edges < innermost + _DEGENERATE)[:, None]) @ dagger(orbitals)
        for edges, orbitals in found
    ]
    return lattice.vector(marks, lattice.hermitian)
