"""A state orbital by orbital: the eigenvectors of R†R, with their weights and fillings.

With ghosts they are the eigenvectors of λ, and a weight is that of one pole of R (ω - λ)⁻¹ R†.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import entr

from gutz.arrays import Array, dagger, expectations, hermitian_part
from gutz.lattice.bands import Bands
from gutz.lattice.quasiparticles import Lattice
from gutz.site.ghosts.site import GhostSite

FLAT = 1e-3  # Z: such a band has no width left to speak of
# Of n0 (1 - n0): below these an orbital counts as full or empty, and its Z as immaterial.
PARTLY_FILLED, _WELL_FILLED = 0.005, 0.015
# A little of n0 picks the orbitals where Z is degenerate.
_TIE_BREAK = 1e-7
_UNRESOLVED = 4.0  # kT


@dataclass(frozen=True, eq=False)
class QuasiparticleOrbitals:
    """One entry for each site, spin and orbital. Pinned orbitals have Z = 1.

    Attributes
    ----------
    vectors
        For each site, the orbitals as columns, (spins, M, M).
    weight, filling
        Z and n0.
    copies
        The number of sites and spins that each stands for.
    """

    bands: Bands
    vectors: list[Array]
    weight: Array
    filling: Array
    copies: Array

    @property
    def active(self) -> Array:
        """Which hold enough electrons and holes for their Z to matter."""
        return self.filling * (1 - self.filling) > _WELL_FILLED

    @property
    def flat(self) -> Array:
        """Which are partly filled and have no weight: those of a Mott state."""
        return (self.filling * (1 - self.filling) > PARTLY_FILLED) & (self.weight < FLAT)

    @property
    def smallest_weight(self) -> float:
        """The smallest Z of a partly filled orbital."""
        return float(self.weight[self.active].min(initial=1.0))

    @property
    def screening(self) -> float:
        """The share of the bare interaction that is left to order the quasiparticles, at most.

        For one half-filled band 1 - √(1 - Z) bounds it. Flat bands order at any interaction.
        """
        if self.flat.any() or not self.active.any():
            return 1.0
        return 1 - float(np.sqrt(max(1 - self.weight[self.active].max(), 0)))

    def by_site(self, values: Array) -> list[Array]:
        """One value for each entry, as (spins, M) for each site."""
        ends = np.cumsum([len(vectors) * vectors.shape[1] for vectors in self.vectors], dtype=int)
        return [part.reshape(self.bands.lattice.spins, -1) for part in np.split(values, ends)[:-1]]

    def flat_projector(self) -> Array:
        """The coordinates of the projector on the `flat` orbitals."""
        lattice, pairs = self.bands.lattice, zip(self.vectors, self.by_site(self.flat), strict=True)
        projectors = [(vectors * flat[:, None]) @ dagger(vectors) for vectors, flat in pairs]
        return lattice.vector(projectors, lattice.hermitian)

    def active_weights(self) -> list[Array]:
        """For each site and spin, the Z of its partly filled orbitals in ascending order."""
        sites = zip(self.by_site(self.weight), self.by_site(self.active), strict=True)
        return [z[active] for site in sites for z, active in zip(*site, strict=True)]

    @property
    def flat_entropy(self) -> float:
        """The entropy of the bands without width, which is an artefact of the smearing."""
        filling = self.filling.clip(0, 1)
        entropies = self.copies * (entr(filling) + entr(1 - filling))
        return float(entropies[self.weight < FLAT].sum())

    @property
    def thermal_shift(self) -> Array:
        """An estimate of how far the smearing lowers each Z: (1 - Z) T S / |E_hopping|.

        That is exact to second order in T for one half-filled band.
        """
        bands, lattice = self.bands, self.bands.lattice
        entropy = _diagonals(self.vectors, lattice.matrices(bands.local_entropy, lattice.hermitian))
        pairs = zip(
            lattice.matrices(bands.renormalization, lattice.general),
            lattice.matrices(bands.hopping_gradient, lattice.general),
            strict=True,
        )
        products = [hermitian_part(dagger(r) @ gradient) for r, gradient in pairs]
        hopping = abs(_diagonals(self.vectors, products)) / (2 * self.copies)
        shift = (1 - self.weight) * lattice.smearing * entropy / (hopping + 1e-300)
        return np.where(self.active, shift.clip(0, 1), 0)


def quasiparticle_orbitals(bands: Bands) -> QuasiparticleOrbitals:
    """Those of some bands."""
    lattice = bands.lattice
    weights = [dagger(r) @ r for r in lattice.reported_renormalization(bands.renormalization)]
    fillings = lattice.matrices(bands.occupation, lattice.hermitian)
    levels = lattice.matrices(bands.levels + lattice.pinning, lattice.hermitian)
    vectors = [
        _poles(bands, level, z)
        if isinstance(site, GhostSite)
        else np.linalg.eigh(z + _TIE_BREAK * n)[1]
        for site, z, n, level in zip(lattice.sites, weights, fillings, levels, strict=True)
    ]
    copies = [
        np.full(lattice.spins * site.size, lattice.spin_weight * site.multiplicity)
        for site in lattice.sites
    ]
    weight, filling = _diagonals(vectors, weights), _diagonals(vectors, fillings)
    return QuasiparticleOrbitals(bands, vectors, weight, filling, np.concatenate([[], *copies]))


def _poles(bands: Bands, levels: Array, weight: Array) -> Array:
    """The eigenvectors of λ; and of R†R among the levels that the smearing does not resolve."""
    values, vectors = np.linalg.eigh(levels)
    distances = (values - bands.fermi_levels[:, None]) / bands.lattice.smearing
    near = abs(distances) < _UNRESOLVED
    among_near = near[:, :, None] * (dagger(vectors) @ weight @ vectors) * near[:, None]
    others = np.where(near, 0, distances)[:, None] * np.eye(levels.shape[-1])
    return vectors @ np.linalg.eigh(among_near + others)[1]


def sorted_weights(lattice: Lattice, renormalization: Array) -> Array:
    """`QuasiparticleOrbitals.weight`, which needs no bands."""
    matrices = lattice.reported_renormalization(renormalization)
    return np.concatenate([np.linalg.svdvals(r)[:, ::-1].ravel() ** 2 for r in matrices])


def _diagonals(vectors: list[Array], matrices: list[Array]) -> Array:
    parts = [expectations(v, matrix).ravel() for v, matrix in zip(vectors, matrices, strict=True)]
    return np.concatenate([[], *parts])
