"""Fermi-Dirac filling of bands."""

import numpy as np
from scipy.optimize import brentq
from scipy.special import entr, expit

from gutz.arrays import Array


def fermi_level(energies: Array, weights: Array, electrons: float, smearing: float) -> float:
    """The μ at which levels of these weights hold this many electrons.

    Electrons above μ and holes below it are summed apart from the count of levels. So μ stays
    well defined inside a gap, where they are far below the rounding error of that count.
    """
    order = np.argsort(energies, axis=None)
    levels, weight = (
        energies.ravel()[order],
        np.broadcast_to(weights, energies.shape).ravel()[order],
    )
    whole = np.append(0, np.cumsum(weight, dtype=np.longdouble)) - electrons
    whole[abs(whole) < 1e-12] = 0

    def excess(level: float) -> float:
        below = np.searchsorted(levels, level)
        carriers = weight * expit(-np.minimum(abs(levels - level) / smearing, 700))
        return float(whole[below] + carriers[below:].sum() - carriers[:below].sum())

    margin = 50 * smearing
    if excess(levels[0] - margin) >= 0:
        return float(levels[0] - margin)
    if excess(levels[-1] + margin) <= 0:
        return float(levels[-1] + margin)
    return float(
        brentq(excess, levels[0] - margin, levels[-1] + margin, xtol=1e-15, maxiter=500, disp=False)
    )


def occupations(scaled: Array) -> Array:
    """f of (ε - μ) / kT."""
    return expit(-scaled)


def entropies(scaled: Array) -> Array:
    """-f ln f - (1 - f) ln (1 - f) of (ε - μ) / kT."""
    return entr(expit(-scaled)) + entr(expit(scaled))


def transitions(scaled: Array) -> Array:
    """-(f_m - f_n) / (x_m - x_n), (..., n, n), of x = (ε - μ) / kT, exact at degeneracies."""
    low = np.minimum(scaled[..., :, None], scaled[..., None, :])
    high = np.maximum(scaled[..., :, None], scaled[..., None, :])
    gap = np.maximum(high - low, 1e-300)
    return expit(-low) * expit(high) * -np.expm1(-gap) / gap
