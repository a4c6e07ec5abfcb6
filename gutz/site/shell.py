"""A set of equivalent correlated shells, finalised and ready to be solved once."""

from dataclasses import dataclass, field
from functools import cached_property
from weakref import WeakValueDictionary

import numpy as np

import multiplet
from gutz.arrays import Array
from gutz.site.blocks.basis import BlockBasis, block_basis
from gutz.site.blocks.space import BlockSpace
from gutz.site.coordinates import Coordinates
from gutz.site.double_counting import DoubleCounting
from gutz.site.interaction import Interaction
from gutz.site.pairs.phi_space import phi_space
from gutz.site.pairs.space import MOST_ORBITALS, PairSpace
from gutz.site.space import Space
from gutz.site.spin import PAULI, UP, Spin

SHELL_LETTERS = "spdf"
SUBSHELLS = {"t2g": [0, 1, 3], "eg": [2, 4]}
# Sites that differ only in where they stand share their operators.
_SPACES: WeakValueDictionary[object, Space] = WeakValueDictionary()


@dataclass(frozen=True, eq=False)
class Site:
    """Everything local.

    Attributes
    ----------
    indices : (equivalent sites, m) int
        The orbitals of each site within a spin channel. Their local axes make R and λ the same on
        all of them, but the last `flipped` sites have the two spins exchanged.
    shell, group, parities
        The table of `multiplet` from which Φ is built, and what else it conserves; see `phi_space`.
    start : (channels, m, m) or None
        The density matrix of a stated starting state.
    moment, axis
        A stated starting moment, which takes the charge from the uncorrelated solution; and the
        direction in the local axes along which moments are counted.
    spin_orbit
        ζ, of a term ζ l·s that the Hamiltonian lacks.
    valence
        The fewest and the most electrons that Φ may hold; None for all.
    baths, unitaries, reversal
        The quasiparticle orbitals that each physical one is to get in the end, and the symmetry of
        the `coordinates`; see `gutz.site.ghosts`.
    """

    indices: Array
    shell: str | int
    group: str
    spin: Spin
    coordinates: Coordinates
    interaction: Interaction
    double_counting: DoubleCounting
    start: Array | None = None
    moment: float | None = None
    axis: Array = field(default_factory=lambda: UP)
    spin_orbit: float = 0.0
    valence: tuple[int, int] | None = None
    flipped: int = 0
    parities: tuple[int, ...] = ()
    baths: int = 1
    unitaries: Array = field(default_factory=lambda: np.zeros((0, 0, 0)))
    reversal: Array | None = None

    @property
    def multiplicity(self) -> int:
        """The number of equivalent sites."""
        return len(self.indices)

    @property
    def size(self) -> int:
        """m, of its matrices: M, or 2M for spinors."""
        return int(self.indices.shape[1])

    @property
    def orbitals(self) -> int:
        """M."""
        return self.size // self.spin.components

    @property
    def repulsion(self) -> float:
        """The mean energy of two electrons of opposite spins, in eV."""
        return float(self.interaction.pair_energies()[1])

    @property
    def stated_moment(self) -> float | None:
        """That of the starting state along `axis`, in whichever way it is stated."""
        return self.moment if self.start is None else self.moment_of(self.start)

    def moment_of(self, occupation: Array) -> float:
        """That of a density matrix, along `axis`."""
        return float(self.spin.moment(occupation) @ self.axis)

    @cached_property
    def angular_momentum(self) -> Array | None:
        """Lx, Ly and Lz within its orbitals, if those have names."""
        if isinstance(self.shell, int):
            return None
        if self.shell in SUBSHELLS:
            kept = np.array(SUBSHELLS[self.shell])
            return multiplet.angular_momentum(2)[:, kept[:, None], kept]
        return multiplet.angular_momentum(self.orbitals // 2)

    @cached_property
    def l_dot_s(self) -> Array:
        """As a local matrix; zero without spinors, or for orbitals without names."""
        if not self.spin.spinors or self.angular_momentum is None:
            return np.zeros((self.spin.channels, self.size, self.size))
        return np.sum(list(map(np.kron, PAULI / 2, self.angular_momentum)), axis=0)[None]

    @property
    def in_blocks(self) -> bool:
        """Whether Φ needs the general form."""
        return self.spin.spinors or self.valence is not None or self.orbitals > MOST_ORBITALS

    @property
    def basis(self) -> BlockBasis:
        """The blocks of that form."""
        return block_basis(
            self.shell, self.spin, self.group, self.valence or (0, 2 * self.orbitals)
        )

    @property
    def parameters(self) -> int:
        """The number of parameters of Φ, known without building it where the table gives it."""
        if self.in_blocks:
            return self.basis.parameters
        if self.parities:
            return self.space.parameters
        return int(multiplet.phi_basis(self.shell, self._table_spin, self.group).parameters)

    @property
    def _table_spin(self) -> str:
        return "U1" if self.spin.magnetic else "SU2"

    @cached_property
    def space(self) -> Space:
        """The parameters of Φ, and the operators on them."""
        arrays = (self.coordinates.general, self.interaction.level, self.interaction.tensor)
        key = (self.basis, self.in_blocks, self.parities, *(x.tobytes() for x in arrays))
        if (found := _SPACES.get(key)) is None:
            _SPACES[key] = found = self._in_blocks() if self.in_blocks else self._in_pairs()
        return found

    def _in_pairs(self) -> Space:
        table = phi_space(self.shell, self._table_spin, self.group, self.parities)
        return PairSpace(self.shell, table, self.interaction, self.coordinates, self.spin.channels)

    def _in_blocks(self) -> Space:
        """A typical on-site matrix is some spin-orbit coupling and a small generic field."""
        count = self.spin.channels * self.coordinates.hermitian_count
        generic = np.sqrt(np.arange(count) + 2.0).reshape(self.spin.channels, -1) % 1
        typical = self.coordinates.of_hermitian(0.2 * self.l_dot_s) + 0.02 * generic
        whole = self.spin.whole(self.coordinates.matrix(typical))
        return BlockSpace(self.basis, self.interaction, self.coordinates, whole)
