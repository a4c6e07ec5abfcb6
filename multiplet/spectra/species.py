"""The symmetry species of levels: irreps of a point group or of its double group.

Irreps that time reversal joins count as one. Angular momenta are given doubled.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import NDArray

from multiplet.basis.arrays import group_operations
from multiplet.storage.lookup import load_table
from multiplet.surds import to_array
from multiplet.symmetry.classes import rotation_vector


@dataclass(frozen=True, eq=False)
class Species:
    """A label and its characters, which are real."""

    label: str
    characters: NDArray[np.float64]

    @property
    def dimension(self) -> int:
        """The degeneracy of a level."""
        return round(self.characters[0])


@cache
def _rotations(group: str, twice_j: int, parity: int) -> NDArray[np.complex128]:
    """exp(-i θ·J) for each operation, times `parity` for the improper ones; M ascends."""
    m = np.arange(-twice_j, twice_j + 1, 2) / 2
    raising = np.diag(np.sqrt((m[-1] - m[:-1]) * (m[-1] + m[:-1] + 1)), -1)
    momentum = np.array([(raising + raising.T) / 2, (raising - raising.T) / 2j, np.diag(m)])
    operations = group_operations(group)
    vectors = np.array([rotation_vector(operation) for operation in operations])
    angles, axes = np.linalg.eigh(np.tensordot(vectors, momentum, 1))
    signs = np.where(np.linalg.det(operations) > 0, 1, parity)[:, None]
    return (axes * (signs * np.exp(-1j * angles))[:, None]) @ axes.conj().swapaxes(1, 2)


def _spinor_species(group: str, parity: int) -> list[Species]:
    """What is new in j = 1/2, 3/2 and 5/2, named E or G by dimension and by that j."""
    has_inversion = any(np.allclose(g, -np.eye(3)) for g in group_operations(group))
    suffix = "" if not has_inversion else "g" if parity > 0 else "u"
    found: list[Species] = []
    for twice_j in (1, 3, 5):
        rotations = _rotations(group, twice_j, parity if has_inversion else 1)
        rest = np.trace(rotations, axis1=1, axis2=2).real
        for known in (species.characters for species in found):
            rest = rest - known * (known @ rest) / (known @ known)
        if rest[0] > 1:
            found.append(Species(f"{'G' if rest[0] > 3 else 'E'}{twice_j}/2{suffix}", rest))
    return found


@cache
def all_species(group: str, half_integer: bool, parity: int) -> list[Species]:
    """The species that states of integer or half-integer angular momentum can have."""
    if half_integer:
        return _spinor_species(group, parity)
    return [
        Species(
            r["irrep"],
            np.array([to_array(m, (r["dimension"],) * 2).trace() for m in r["matrices"]]),
        )
        for r in load_table(f"groups/{group}")[1:]
    ]


@cache
def axis_order(group: str) -> int:
    """The number of proper rotations about z. The Hamiltonian conserves M modulo that."""
    return sum(bool(g[2, 2] > 0.9 and np.linalg.det(g) > 0) for g in group_operations(group))


@cache
def species_states(
    group: str, species: Species, twice_j: int, parity: int, residue: int
) -> NDArray[np.complex128]:
    """Orthonormal columns over M = -J … J that span a species, at one floor(M) mod `axis_order`."""
    projector = np.tensordot(species.characters, _rotations(group, twice_j, parity), 1)
    kept = np.arange(-twice_j, twice_j + 1, 2) // 2 % axis_order(group) == residue
    weights, vectors = np.linalg.eigh(projector * np.outer(kept, kept))
    return vectors[:, weights > 0.1]
