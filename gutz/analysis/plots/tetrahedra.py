"""The linear tetrahedron method, with the states counted into bins of energy.

Counting, rather than evaluating the density at points, loses no state of a flat band.
"""

from itertools import permutations

import numpy as np
from scipy import sparse

from gutz.arrays import Array

_PAIRS_AT_ONCE = 2**18


def tetrahedra(stars: Array, steps: Array) -> tuple[Array, Array]:
    """The distinct tetrahedra of a mesh as corners (t, 4), and their shares of the zone.

    `stars` (n1, n2, n3) numbers the points, equivalent ones alike. The rows of `steps` lead to the
    next points; each cell is cut into six along its shortest diagonal.
    """
    signs = np.array([[1, 1, 1], [-1, 1, 1], [1, -1, 1], [1, 1, -1]])
    moves = np.diag(signs[np.linalg.norm(signs @ steps, axis=1).argmin()])
    cuts = []
    for order in permutations(range(3)):
        offsets = [(0, 0, 0), *moves[list(order)].cumsum(0)]
        cuts.append([np.roll(stars, offset, (0, 1, 2)).ravel() for offset in offsets])
    corners: Array = np.sort(np.concatenate(cuts, axis=1).T, axis=1)
    corners = corners[np.lexsort(corners.T)]
    first = np.flatnonzero(np.diff(corners, axis=0, prepend=-1).any(1))
    return corners[first], np.diff(first, append=len(corners)) / len(corners)


def count_states(corners: Array, weights: Array, bins: int) -> Array:
    """The weight (bins, groups) that falls into each bin [i, i + 1).

    `corners` (t, 4) are one band's energies in units of the bins; `weights` is (t, groups).
    """
    inside = (corners.max(1) >= 0) & (corners.min(1) < bins)
    corners, weights = np.sort(corners[inside], axis=1), weights[inside]
    first = np.floor(corners[:, 0]).clip(0, None).astype(int)
    spans = np.floor(corners[:, 3]).clip(None, bins - 1).astype(int) - first + 1
    total = np.zeros((bins, weights.shape[1]))
    step = max(1, _PAIRS_AT_ONCE * len(spans) // max(spans.sum(), 1))
    for part in (slice(start, start + step) for start in range(0, len(spans), step)):
        rows = np.append(0, spans[part].cumsum())
        owner = np.repeat(np.arange(len(rows) - 1), spans[part])
        columns = np.arange(rows[-1]) + (first[part] - rows[:-1])[owner]
        upper = _share_below(corners[part][owner], columns + 1)
        lower = np.roll(upper, 1)
        lower[rows[:-1]] = _share_below(corners[part], first[part])
        shares = sparse.csr_array((upper - lower, columns, rows), (len(rows) - 1, bins))
        total += shares.T @ weights[part]
    return total


def _share_below(corners: Array, energy: Array) -> Array:
    """The part of each tetrahedron in which the band lies below `energy`."""
    a, b, c, d = corners.T
    x, y, z = energy - a, energy - b, d - energy
    # Where corners coincide, the branch that divides by zero is not the one selected.
    with np.errstate(divide="ignore", invalid="ignore"):
        rising = x * x * x / ((b - a) * (c - a) * (d - a))
        falling = 1 - z * z * z / ((d - a) * (d - b) * (d - c))
        bend = (c - a + d - b) / ((c - b) * (d - b))
        middle = ((b - a) ** 2 + 3 * x * y - bend * y * y * y) / ((c - a) * (d - a))
    return np.select([x <= 0, z <= 0, y <= 0, energy <= c], [0.0, 1.0, rising, middle], falling)
