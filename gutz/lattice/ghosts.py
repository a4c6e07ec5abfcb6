"""The lattice of sites with ghost orbitals, as `gutz.site.ghosts` lays them out.

Within a spin, the orbitals of the plain lattice come first. Then come the ghosts, by their bath and
then by the orbital that they copy. They add one electron each.
"""

from dataclasses import replace
from functools import cached_property

import numpy as np

from gutz.arrays import Array, dagger, positive_function
from gutz.lattice.quasiparticles import Lattice
from gutz.site.ghosts.site import GhostSite
from gutz.site.shell import Site

_WHOLLY, _MOSTLY = 0.99, 0.5


class GhostLattice(Lattice):
    """Its sites have the baths that those of `plain` ask for, but no more than `most`.

    Attributes
    ----------
    origins : (2, modes) int
        For each orbital or spinor, the one of `plain` that it copies, and its bath.
    """

    def __init__(self, plain: Lattice, most: int) -> None:
        self._plain, self.baths, spin = plain, most, plain.spin
        asked = [replace(site, baths=min(site.baths, most)) for site in plain.sites]
        count = plain.size // spin.components
        ghosts = sorted(
            (bath, int(orbital))
            for site in asked
            for bath in range(1, site.baths)
            for orbital in site.indices[:, : site.orbitals].ravel()
        )
        listed = [*((0, orbital) for orbital in range(count)), *ghosts]
        baths, orbitals = np.transpose(listed)
        self.origins = np.array([spin.modes(orbitals, count), np.tile(baths, spin.components)])
        self._kept = np.flatnonzero(self.origins[1] == 0)
        places = {entry: place for place, entry in enumerate(listed)}
        sites = [_with_ghosts(site, places) for site in asked]

        own = plain.embed(plain.onsite - plain.spin_orbit, plain.hermitian)
        hamiltonian = np.zeros(
            (*plain.hopping.shape[:2], *[len(baths) * spin.components] * 2), plain.hopping.dtype
        )
        hamiltonian[..., self._kept[:, None], self._kept] = plain.hopping + own[:, None]
        electrons, frames = plain.electrons + len(ghosts), on_every_bath(plain.frames, self.origins)
        super().__init__(
            hamiltonian, plain.weights, electrons, plain.smearing, sites, frames, plain.moment, spin
        )

    @property
    def plain(self) -> Lattice:
        return self._plain

    def physical_part(self, matrices: Array) -> Array:
        return matrices[..., self._kept[:, None], self._kept]

    def reported_renormalization(self, renormalization: Array) -> list[Array]:
        """Pinned ghosts keep their R = 0. A `resting` orbital gets the weight that it lacks."""
        matrices = self.matrices(renormalization, self.general)
        return [
            r + positive_function(_lacking(own, r), _root)
            for r, own in zip(matrices, self.resting(renormalization), strict=True)
        ]

    def resting(self, renormalization: Array) -> list[Array]:
        """For each site, the projector on the pinned physical orbitals.

        The spare ghost of another orbital may hold a little of their weight.
        """
        projectors = []
        pins = self.matrices(self.pinned, self.hermitian)
        matrices = self.matrices(renormalization, self.general)
        for site, pin, r in zip(self.sites, pins, matrices, strict=True):
            own = pin @ pin
            if isinstance(site, GhostSite):
                first = np.isin(np.arange(site.size), site.bath_modes[0])
                own = positive_function(first[:, None] * own * first, lambda x: 1.0 * (x > _WHOLLY))
                own = positive_function(_lacking(own, r), lambda x: 1.0 * (x > _MOSTLY))
            projectors.append(own)
        return projectors

    def shell_charges(self, occupation: Array) -> Array:
        """Only the charge of each channel is that of the shell. It is spread evenly."""
        half_filled = self.identity(self.hermitian) / 2
        return self.plain.identity(self.plain.hermitian) / 2 + self.to_plain @ (
            occupation - half_filled
        )

    def with_charges(self, charges: Array) -> Array:
        """Some n0 that has these `shell_charges`."""
        lacking = charges - self.shell_charges(np.zeros(len(self.copies)))
        return np.linalg.lstsq(self.to_plain, lacking)[0]

    def physical_change(self, change: Array) -> Array:
        return change @ (self.from_plain @ self.to_plain).T

    @cached_property
    def to_plain(self) -> Array:
        """The slope of `shell_charges`."""
        plain = self.plain
        unit, own = plain.identity(plain.hermitian), self.identity(self.hermitian)
        slope = np.zeros((len(unit), len(own)))
        for site, rows, columns in zip(plain.sites, plain.hermitian, self.hermitian, strict=True):
            for row, column in zip(rows, columns, strict=True):
                spread = np.outer(unit[row], own[column]) / site.size
                slope[np.ix_(row, column)] = spread if site.baths > 1 else np.eye(len(row))
        return slope

    @cached_property
    def from_plain(self) -> Array:
        """The coordinates here of each Hermitian matrix of `plain`, as columns."""
        matrices = [self.embed(unit, self.hermitian) for unit in np.eye(len(self.copies))]
        return np.array([self.plain.local(self.physical_part(matrix)) for matrix in matrices])


def on_every_bath(matrix: Array, origins: Array) -> Array:
    """A change of the physical orbitals, made in each bath alike."""
    modes, baths = origins
    return matrix[modes[:, None], modes] * (baths[:, None] == baths)


def _lacking(projector: Array, r: Array) -> Array:
    """The spectral weight 1 - R R† that some orbitals lack."""
    return projector - projector @ r @ dagger(r) @ projector


def _root(weights: Array) -> Array:
    """Without that of the rounding errors."""
    return np.sqrt(weights * (weights > _MOSTLY))


def _with_ghosts(site: Site, places: dict[tuple[int, int], int]) -> Site:
    rows = site.indices[:, : site.orbitals].tolist()
    orbitals = [[places[bath, a] for bath in range(site.baths) for a in row] for row in rows]
    indices = site.spin.modes(np.array(orbitals), len(places))
    return GhostSite.of(site, indices) if site.baths > 1 else replace(site, indices=indices)
