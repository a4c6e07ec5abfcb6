"""A fine k mesh for a density of states, reduced by the symmetry that the bands really have."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np
from ase.geometry import minkowski_reduce

from gutz.analysis.plots.sampling import periodic_axes, signatures, states
from gutz.analysis.plots.tetrahedra import tetrahedra
from gutz.arrays import Array
from gutz.errors import InputError
from gutz.results.quasiparticles import Quasiparticles

_GENERIC = np.array([[0.137, 0.291, -0.413], [0.331, -0.077, 0.209], [-0.243, 0.389, 0.161]])
_TOLERANCE = 3e-3  # of a signature: about 0.01 eV for a d band
_MOST_POINTS = {0: 1, 1: 4000, 2: 300**2, 3: 60**3}
_BUDGET = 1e6  # inequivalent points times orbitals squared
_FEWEST_POINTS = 300
_STATES = 4.2e5  # all points times orbitals: the tetrahedra cost this much with any symmetry
_LARGEST = 128**3


@dataclass(frozen=True, eq=False)
class FineMesh:
    """The inequivalent `kpoints`, and the tetrahedra between them: `corners` and `shares`."""

    sizes: list[int]
    kpoints: Array
    corners: Array
    shares: Array


def fine_mesh(source: Quasiparticles, groups: Array, sizes: Sequence[int] | None) -> FineMesh:
    """A Γ-centred mesh for the weights on `groups` (n, group), along the shortest vectors."""
    assert source.model is not None
    periodic, atoms = periodic_axes(source), source.model.basis.atoms
    reciprocal = atoms.cell.reciprocal().array if atoms else np.eye(3)
    shortest, to_cell = minkowski_reduce(reciprocal, pbc=periodic)
    rotations = _symmetries(source, groups, _lattice_rotations(np.array(shortest)), to_cell)
    if sizes is None:
        affordable = max(_BUDGET / len(groups) ** 2, _FEWEST_POINTS) * len(rotations)
        affordable = min(affordable, _STATES / min(len(groups), 14))
        sizes = _even_sizes(np.linalg.norm(shortest, axis=1), periodic, affordable)
    counts = np.where(periodic, _checked_sizes(sizes), 1)
    if counts.prod(dtype=float) > _LARGEST:
        raise InputError(
            f"the k mesh {counts.tolist()} is too fine: the limit is {_LARGEST} points"
        )
    addresses = np.indices(tuple(counts)).reshape(3, -1)
    stars = np.arange(counts.prod())
    for rotation in rotations * counts[:, None] / counts:
        if np.allclose(rotation, whole := np.rint(rotation).astype(int)):
            images = np.ravel_multi_index(tuple(whole @ addresses), tuple(counts), mode="wrap")
            stars = np.minimum(stars, images)
    first, stars = np.unique(stars, return_inverse=True)
    corners, shares = tetrahedra(stars.reshape(counts), shortest / counts[:, None])
    return FineMesh(counts.tolist(), (addresses.T[first] / counts) @ to_cell, corners, shares)


def _lattice_rotations(vectors: Array) -> Array:
    """The integer matrices that keep the metric; of reduced vectors their entries are 0 or ±1."""
    metric = vectors @ vectors.T
    matrices = np.array(list(product((-1, 0, 1), repeat=9))).reshape(-1, 3, 3)
    errors = abs(matrices.swapaxes(1, 2) @ metric @ matrices - metric).max((1, 2))
    return matrices[errors < 1e-4 * metric.diagonal().min()]


def _symmetries(source: Quasiparticles, groups: Array, rotations: Array, to_cell: Array) -> Array:
    """The rotations of k that change neither energies nor weights at some generic points."""
    images = _GENERIC @ np.concatenate([[np.eye(3)], rotations]).swapaxes(1, 2) @ to_cell
    sums = signatures(*states(source, images.reshape(-1, 3), groups))
    sums = sums.reshape(len(sums), len(images), -1)
    return rotations[abs(sums[:, 1:] - sums[:, :1]).max((0, 2)) < _TOLERANCE]


def _even_sizes(lengths: Array, periodic: Array, affordable: float) -> list[int]:
    dimension = int(periodic.sum())
    count = min(_MOST_POINTS[dimension], affordable)
    density = (count / lengths[periodic].prod()) ** (1 / max(dimension, 1))
    return [max(2, 2 * round(density * length / 2)) for length in lengths.round(6)]


def _checked_sizes(sizes: Sequence[int]) -> Array:
    counts = np.array(sizes)
    if counts.shape != (3,) or counts.dtype.kind != "i" or counts.min() < 1:
        raise InputError(f"the k mesh is three positive integers, not {sizes}")
    return counts
