"""The Bethe lattice and the hypercubic ones, with ε = -(half_bandwidth / dimension) Σ cos k.

With two sites in the cell the hopping joins the two sublattices, H = [[0, ε], [ε, 0]], and k still
runs over the zone of the one-site lattice.
"""

import numpy as np
from scipy.linalg import eigh_tridiagonal

from gutz.arrays import Array, block_diagonal
from gutz.inputs.model import ModelTable
from gutz.lattice.basis import Basis, TightBinding

DIMENSIONS = {"chain": 1, "square": 2, "cubic": 3}
DEFAULT_KMESH = {"chain": (2000, 1, 1), "square": (96, 96, 1), "cubic": (32, 32, 32)}


def _matrices(model: ModelTable) -> tuple[Array, Array]:
    """H = onsite + x hopping, where x runs from -1 to 1 over the band."""
    widths = np.diag(np.broadcast_to(model.half_bandwidth, model.orbitals))
    return block_diagonal(model.site_levels()), np.kron(np.eye(model.sites)[::-1], widths)


def _samples(model: ModelTable, band: Array) -> Array:
    onsite, hopping = _matrices(model)
    return (onsite + band[:, None, None] * hopping)[None]


def quadrature_points(model: ModelTable, smearing: float, fineness: float = 1.0) -> int:
    """Enough Gaussian points to resolve the Fermi function; odd, so that one is at ε = 0."""
    return int(fineness * max(200, 4 * np.max(model.half_bandwidth) / smearing)) | 1


def bethe_samples(model: ModelTable, count: int) -> tuple[Array, Array]:
    """H and weights of the Gauss-Chebyshev quadrature of the semicircular density of states."""
    angles = np.pi * np.arange(1, count + 1) / (count + 1)
    return _samples(model, np.cos(angles)), 2 * np.sin(angles) ** 2 / (count + 1)


def hypercubic_samples(model: ModelTable, kpoints: Array, most: float) -> tuple[Array, Array]:
    """H and weights on a mesh, with the points of equal ε merged.

    Where many more than `most` remain, a Gaussian quadrature of that many gives the same sums.
    """
    band = -np.cos(2 * np.pi * kpoints[:, : DIMENSIONS[model.lattice]]).mean(1)
    _, first, counts = np.unique(band.round(13), return_index=True, return_counts=True)
    points, weights = band[first], counts / len(band)
    if 2 * most < len(points):
        points, weights = _gaussian(points, weights, int(most))
    return _samples(model, points), weights


def _gaussian(points: Array, weights: Array, count: int) -> tuple[Array, Array]:
    """The quadrature with the same first 2 `count` moments, by Lanczos' recurrence.

    The polynomials may lose their orthogonality: that repeats some nodes, and keeps the moments.
    """
    previous, polynomial = np.zeros(len(points)), np.sqrt(weights)
    diagonal, beside = np.zeros(count), np.zeros(count)
    for degree in range(count):
        following = points * polynomial - beside[degree - 1] * previous
        diagonal[degree] = following @ polynomial
        following -= diagonal[degree] * polynomial
        beside[degree] = np.linalg.norm(following)
        previous, polynomial = polynomial, following / beside[degree]
    nodes, vectors = eigh_tridiagonal(diagonal, beside[:-1])
    return nodes, vectors[0] ** 2


def hypercubic_tight_binding(model: ModelTable) -> TightBinding:
    """The same Hamiltonian in real space, for drawing its bands."""
    steps = np.eye(3, dtype=int)[: DIMENSIONS[model.lattice]]
    onsite, hopping = _matrices(model)
    matrices = [onsite] + [-hopping / (2 * len(steps))] * (2 * len(steps))
    translations = np.vstack([np.zeros(3, int), steps, -steps])
    return TightBinding(Basis(translations, electrons=model.electrons), np.array([matrices]))
