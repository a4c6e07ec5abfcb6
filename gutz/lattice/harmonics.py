"""How the real harmonics of `gutz.lattice.basis` transform under rotations."""

from functools import cache

import numpy as np
from scipy.special import sph_harm_y

from gutz.arrays import Array


def real_harmonics(l: int, directions: Array) -> Array:
    """Y_lm, (..., 2l + 1), on unit vectors (..., 3)."""
    x, y, z = np.moveaxis(directions, -1, 0)[..., None]
    m = np.arange(-l, l + 1)
    values = sph_harm_y(l, abs(m), np.arctan2(np.hypot(x, y), z), np.arctan2(y, x))
    return np.where(m < 0, values.imag, values.real) * np.where(m, np.sqrt(2) * (-1.0) ** m, 1)


@cache
def _samples(l: int) -> tuple[Array, Array]:
    directions = np.random.default_rng(0).normal(size=(6 * l + 3, 3))
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    return directions, np.linalg.pinv(real_harmonics(l, directions))


def representation(l: int, rotations: Array) -> Array:
    """D(g), (..., 2l + 1, 2l + 1), with Y_m(g⁻¹ r) = Σ_m' Y_m'(r) D_m'm, for g (..., 3, 3)."""
    directions, inverse = _samples(l)
    matrices = inverse @ real_harmonics(l, directions @ rotations)
    return np.where(abs(matrices) > 1e-13, matrices, 0)
