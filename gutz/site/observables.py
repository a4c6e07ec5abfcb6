"""Local observables of a site, from its many-body density matrix Φ Φ†."""

from dataclasses import dataclass

import numpy as np

from gutz.arrays import Array
from gutz.site import interaction
from gutz.site.blocks.space import BlockSpace
from gutz.site.ghosts.site import GhostSite
from gutz.site.shell import SHELL_LETTERS, Site
from gutz.site.space import Multiplet


@dataclass(frozen=True)
class Observables:
    """`spin` and `orbital` solve S (S + 1) = <S²> and L (L + 1) = <L²>.

    `valence` is the probability of each number of electrons, from none to all.
    """

    valence: Array
    spin: float
    orbital: float | None
    momentum_squared: float | None
    multiplets: tuple[Multiplet, ...]

    @property
    def charge_variance(self) -> float:
        """<N²> - <N>²."""
        counts = np.arange(len(self.valence))
        return float(self.valence @ (counts - self.valence @ counts) ** 2)


def observe(site: Site, phi: Array) -> Observables:
    """The charge, the local moments and the multiplets, most probable first."""
    space, whole = site.space, site.shell in tuple(SHELL_LETTERS)

    def length(square: interaction.Interaction) -> float:
        return float(np.sqrt(0.25 + space.expectation(phi, square)) - 0.5)

    return Observables(
        valence=valence_probabilities(site, phi),
        spin=length(interaction.spin_squared(site.orbitals)),
        orbital=length(interaction.orbital_squared(site.orbitals // 2)) if whole else None,
        momentum_squared=space.momentum_squared(phi) if isinstance(space, BlockSpace) else None,
        multiplets=tuple(sorted(space.multiplets(phi), key=lambda entry: -entry.probability)),
    )


def valence_probabilities(site: Site, phi: Array) -> Array:
    """Those of 0 to 2M electrons."""
    multiplets = site.space.multiplets(phi)
    counts, weights = [m.electrons for m in multiplets], [m.probability for m in multiplets]
    return np.bincount(counts, weights, 2 * site.orbitals + 1)


def edge_weights(site: Site, phi: Array) -> tuple[float, float]:
    """The probabilities of the fewest and the most electrons, where Φ leaves out others."""
    if site.valence is None:
        return 0.0, 0.0
    fewest, most = site.valence
    if isinstance(site, GhostSite):
        site, phi = site.as_plain(phi)
    weights = valence_probabilities(site, phi)
    return float(weights[fewest] * (fewest > 0)), float(weights[most] * (most < len(weights) - 1))


def orbital_irreps(site: Site) -> dict[str, Array]:
    """The columns (m, count) that span each irrep; all under no name where there is none."""
    if isinstance(site.shell, int) or site.group in ("C1", "Ci"):
        return {"": np.eye(site.size)}
    found: dict[str, Array] = {}
    for block in site.basis.spinors:
        vectors = np.zeros((2 * site.orbitals, block.multiplicity * block.dimension), complex)
        vectors[np.log2(block.states).astype(int)] = block.vectors.reshape(-1, len(block.states)).T
        own = vectors[: site.size, abs(vectors[: site.size]).any(0)]  # without spinors, spin up
        name = block.irrep if site.spin.spinors else block.irrep.lower()
        if not (site.spin.spinors and site.spin.magnetic):
            name = name.rstrip("+-")  # time reversal joins two conjugate irreps
        found[name] = np.hstack([found[name], own]) if name in found else own
    return found
