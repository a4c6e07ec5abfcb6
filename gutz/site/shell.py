"""A set of equivalent correlated shells, finalised and ready to be solved once."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gutz.arrays import Array
from gutz.site import fock
from gutz.site.coordinates import Coordinates
from gutz.site.double_counting import DoubleCounting
from gutz.site.embedding import Embedding, embedding
from gutz.site.interaction import Interaction
from gutz.site.phi_space import PhiSpace, phi_space


@dataclass(frozen=True, eq=False)
class Site:
    """Everything local.

    Attributes
    ----------
    indices : (equivalent sites, M) int
        The orbitals of each site. Their local axes make R and λ the same on all of them.
    shell, group
        The table of `multiplet` from which Φ is built.
    spins
        1 for a nonmagnetic site (SU2), 2 for a collinear one (U1).
    start : (spins, M, M) or None
        The density matrix of a stated starting state.
    moment
        A stated starting moment, which takes the charge from the uncorrelated solution.
    """

    indices: Array
    shell: str | int
    group: str
    spins: int
    coordinates: Coordinates
    interaction: Interaction
    double_counting: DoubleCounting
    start: Array | None = None
    moment: float | None = None

    @property
    def multiplicity(self) -> int:
        """The number of equivalent sites."""
        return len(self.indices)

    @property
    def orbitals(self) -> int:
        """M."""
        return int(self.indices.shape[1])

    @cached_property
    def space(self) -> PhiSpace:
        """The parameters of Φ."""
        # Unnamed orbitals have a group only if they borrow the signs of a d shell.
        table = "d" if isinstance(self.shell, int) and self.group != "C1" else self.shell
        return phi_space(table, "U1" if self.spins == 2 else "SU2", self.group)

    @cached_property
    def embedding(self) -> Embedding:
        """The operators on them."""
        return embedding(self.space, self.interaction.matrix, self.coordinates, self.spins)

    def atomic_ground_multiplet(
        self, levels: Array, electrons: int, window: float
    ) -> tuple[float, Array]:
        """The lowest energy of ε + H_int, and the projector on the states within `window` of it."""
        one_body = fock.both_spins(fock.one_body(levels[0]), fock.one_body(levels[-1]))
        atom = (self.interaction.matrix + one_body).toarray()
        states = np.flatnonzero(np.bitwise_count(np.arange(len(atom))) == electrons)
        values, vectors = np.linalg.eigh(atom[np.ix_(states, states)])
        lowest = vectors[:, values <= values[0] + window]
        projector = np.zeros_like(atom)
        projector[np.ix_(states, states)] = lowest @ lowest.conj().T
        return float(values[0]), projector
