"""Shells that symmetry makes equivalent, each in its own local orbitals."""

from dataclasses import dataclass

import numpy as np

from gutz.arrays import Array
from gutz.lattice.harmonics import representation
from gutz.site import point_group
from gutz.site.coordinates import Coordinates, symmetric_coordinates
from gutz.site.shell import SUBSHELLS
from gutz.site.spin import Spin
from gutz.system.placement import Placement


@dataclass(frozen=True)
class SymmetryRule:
    """Whether to look for symmetry at all, and by how many eV the Hamiltonian may break it."""

    search: bool
    tolerance: float


@dataclass(frozen=True, eq=False)
class Member:
    """One shell of an orbit.

    Attributes
    ----------
    axes
        Its local x, y and z, as columns.
    flipped
        Whether its spins are those of the orbit's first member exchanged.
    mixing
        For orbitals without names: the combinations of them that the symmetry keeps apart.
    """

    placement: Placement
    axes: Array
    flipped: bool = False
    mixing: Array | None = None

    @property
    def frame(self) -> Array:
        """Its local orbitals, as columns over the placement's."""
        return self.placement.frame(self.axes) if self.mixing is None else self.mixing

    def frame_in(self, spin: Spin) -> Array:
        """The same within a channel. Spinors have their spin along the local z."""
        return spin.turn(self.axes, self.frame)


@dataclass(frozen=True, eq=False)
class Orbit:
    """Equivalent shells, the flipped ones last.

    `representation` (operations, M, M) is the site group on the correlated local orbitals, and
    `parities` is as in `gutz.site.pairs.phi_space`. Spinors have the group's `rotations`, if those
    are not its standard ones, and may have a `reversal`, as in `symmetric_coordinates`.
    """

    members: tuple[Member, ...]
    group: str
    representation: Array
    parities: tuple[int, ...] = ()
    rotations: Array | None = None
    reversal: Array | None = None

    def unitaries(self, spin: Spin) -> Array:
        """The site group within a channel."""
        rotations = point_group.operations(self.group) if self.rotations is None else self.rotations
        return spin.turn(rotations, self.representation)

    def antiunitary(self, spin: Spin, real: bool) -> Array | None:
        """The `reversal` within a channel. `real` means nothing to spinors."""
        conjugation = np.eye(self.representation.shape[-1]) if real else None
        return self.reversal if spin.spinors else conjugation

    def coordinates(self, spin: Spin, real: bool) -> Coordinates:
        """The local matrices that it allows."""
        return symmetric_coordinates(self.unitaries(spin), self.antiunitary(spin, real))


def local_representation(placement: Placement, group: str) -> Array:
    """A group in its standard axes, on the correlated orbitals of a shell of known l."""
    return on_shell(placement, point_group.operations(group))


def on_shell(placement: Placement, rotations: Array) -> Array:
    """Any rotations on those orbitals."""
    assert placement.l is not None
    matrices = representation(placement.l, rotations)
    subset = np.array(SUBSHELLS.get(placement.table.subshell or "", range(2 * placement.l + 1)))
    return matrices[..., subset[:, None], subset]
