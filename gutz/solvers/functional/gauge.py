"""The freedom to rotate the quasiparticle orbitals: R → R U, λ → U† λ U and n0 → U† n0 U.

Results are reported in the gauge in which R is Hermitian and positive. Ghosts then form a
chain: only the first bath has an R, and λ couples each bath to the next by a positive matrix.
"""

import numpy as np
from scipy.linalg import null_space

from gutz.arrays import Array, block_diagonal, dagger
from gutz.lattice.bands import Bands
from gutz.lattice.quasiparticles import Lattice
from gutz.site.ghosts.site import GhostSite

# Settles the gauge of an orbital whose R vanishes.
_OFFSET = 1e-6


def gauge_rotations(lattice: Lattice, renormalization: Array) -> list[Array]:
    """For each site, the unitary U (spins, M, M) of R = |R| U."""
    return [polar_unitary(r) for r in lattice.reported_renormalization(renormalization)]


def reported_rotations(bands: Bands, levels: Array) -> list[Array]:
    """The same, but for a site with ghosts the U that makes them a chain for this λ."""
    lattice = bands.lattice
    rotations = gauge_rotations(lattice, bands.renormalization)
    matrices = lattice.reported_renormalization(bands.renormalization)
    level_matrices = lattice.matrices(levels, lattice.hermitian)
    for index, site in enumerate(lattice.sites):
        if isinstance(site, GhostSite):
            channels = zip(matrices[index], level_matrices[index], strict=True)
            rotations[index] = np.array([_chain_rotation(site, *pair) for pair in channels])
    return rotations


def polar_unitary(matrices: Array) -> Array:
    """That U for a stack of matrices; where they vanish, as near to the identity as can be."""
    left, values, right = np.linalg.svd(matrices)
    if values.min() < _OFFSET:
        left, _, right = np.linalg.svd(matrices + _OFFSET * np.eye(matrices.shape[-1]))
    return left @ right


def physical_changes(lattice: Lattice, renormalization: Array, levels: Array) -> Array:
    """Columns over (r, l) that span the changes which are no rotation."""
    if lattice.has_ghosts:
        return null_space(np.array(_idle_changes(lattice, renormalization, levels)), 1e-7)
    blocks = []
    for site, rotations in zip(
        lattice.sites, gauge_rotations(lattice, renormalization), strict=True
    ):
        coordinates = site.coordinates
        blocks += [coordinates.of_general(coordinates.hermitian @ u).T for u in rotations]
    return block_diagonal([*blocks, np.eye(len(levels))])


def _idle_changes(lattice: Lattice, renormalization: Array, levels: Array) -> list[Array]:
    """The rotations, and the rows of R that belong to no physical orbital."""
    changes, count = [], len(renormalization)
    for site, in_r, in_l in zip(lattice.sites, lattice.general, lattice.hermitian, strict=True):
        own = site.coordinates
        generators, unphysical = own.general[own.hermitian_count :], own.general.copy()
        unphysical[:, site.bath_modes[0] if isinstance(site, GhostSite) else slice(None)] = 0
        for r, l in zip(in_r, in_l, strict=True):
            matrix, level = own.matrix(renormalization[r]), own.matrix(levels[l])
            change = np.zeros((len(generators) + len(unphysical), count + len(levels)))
            change[:, r] = own.of_general(np.concatenate([matrix @ generators, unphysical]))
            change[: len(generators), count + l] = own.of_hermitian(
                level @ generators - generators @ level
            )
            changes += list(change)
    return changes


def _chain_rotation(site: GhostSite, renormalization: Array, levels: Array) -> Array:
    """For one channel, the U for which R U† and U λ U† are a chain. It is Lanczos' recurrence."""
    unit, columns = np.eye(site.size), np.zeros((site.size, 0))
    following = dagger(renormalization[site.bath_modes[0]])
    # Where the chain breaks off, some mixture of the baths goes on.
    mixtures = site.by_bath(
        np.cos(np.arange(site.baths**2) ** 2).reshape(site.baths, -1), np.eye(site.plain.size)
    )
    for modes in site.bath_modes:
        for _ in range(2):
            following = (unit - columns @ dagger(columns)) @ (
                following + _OFFSET**1.5 * mixtures[:, modes]
            )
            left, _, right = np.linalg.svd(following, full_matrices=False)
            following = left @ right
        columns = np.hstack([columns, following])
        following = levels @ following
    return dagger(columns[:, np.argsort(site.bath_modes.ravel())])
