"""A site with B quasiparticle orbitals for each physical one.

R has M rows and B M columns. It is kept square by giving the shell (B - 1) M more physical orbitals
that nothing touches: no hopping, no level and no interaction. Their rows of R are zero, so the
equations of one bath hold as they stand. Within a spin, orbital a of bath b is number b M + a.
"""

from dataclasses import dataclass, fields, replace
from functools import cached_property
from weakref import WeakValueDictionary

import numpy as np

from gutz.arrays import Array, dagger, positive_function, real_if_so
from gutz.site.blocks.space import BlockSpace
from gutz.site.coordinates import Coordinates, orthonormal
from gutz.site.ghosts.space import GhostSpace
from gutz.site.shell import Site
from gutz.site.spin import Spin

_SPACES: WeakValueDictionary[object, GhostSpace] = WeakValueDictionary()


@dataclass(frozen=True, eq=False, kw_only=True)
class GhostSite(Site):
    """`indices` and `coordinates` include the ghosts; `plain` is the site without them."""

    plain: Site

    @staticmethod
    def of(plain: Site, indices: Array) -> "GhostSite":
        """The site with as many baths as it asks for, at these places within a channel."""
        own = {entry.name: getattr(plain, entry.name) for entry in fields(plain)}
        own |= {"indices": indices, "coordinates": _coordinates(plain), "start": None}
        return GhostSite(**own, plain=plain)

    def by_bath(self, baths: Array, matrices: Array) -> Array:
        """The product of a matrix over the baths and matrices (..., m, m) of the plain site."""
        return _product(self.spin, baths, matrices)

    @cached_property
    def bath_modes(self) -> Array:
        """Where each bath stands in the site's matrices, (B, m). The first is the shell itself."""
        modes = np.arange(self.size).reshape(self.spin.components, self.baths, -1)
        return modes.swapaxes(0, 1).reshape(self.baths, -1)

    @cached_property
    def l_dot_s(self) -> Array:
        """On the physical orbitals."""
        return self.by_bath(np.diag(np.eye(self.baths)[0]), self.plain.l_dot_s)

    @cached_property
    def space(self) -> GhostSpace:  # type: ignore[override]
        """The parameters of Φ, and the operators on them."""
        arrays = (self.coordinates.general, self.interaction.level, self.interaction.tensor)
        key = (
            self.spin,
            self.baths,
            self.valence,
            *(x.tobytes() for x in (*arrays, self.unitaries)),
        )
        if (found := _SPACES.get(key)) is None:
            _SPACES[key] = found = GhostSpace(self.plain, self.coordinates)
        return found

    def as_plain(self, phi: Array) -> tuple[Site, Array]:
        """A site of one bath, and its Φ with the same Φ Φ†, for the local observables."""
        root = positive_function(self.space.density(phi), np.sqrt)
        site = replace(self.plain, valence=self.valence or (0, 2 * self.plain.orbitals))
        assert isinstance(site.space, BlockSpace)
        return site, site.space.from_fock(root)


def _product(spin: Spin, baths: Array, matrices: Array) -> Array:
    size = matrices.shape[-1] // spin.components
    parts = matrices.reshape(*matrices.shape[:-2], *(spin.components, size) * 2)
    product = np.einsum("bc,...satd->...sbatcd", baths, parts)
    return product.reshape(*matrices.shape[:-2], *(len(baths) * matrices.shape[-1],) * 2)


def _coordinates(plain: Site) -> Coordinates:
    """Between any two baths stands a matrix that the plain site allows."""
    units = np.eye(plain.baths**2).reshape(-1, plain.baths, plain.baths)
    general = plain.coordinates.general.astype(complex)
    blocks = np.concatenate([_product(plain.spin, unit, general) for unit in units])
    hermitian, others = (orthonormal(blocks + sign * dagger(blocks)) for sign in (1, -1))
    return Coordinates(real_if_so(np.concatenate([hermitian, others])), len(hermitian))
