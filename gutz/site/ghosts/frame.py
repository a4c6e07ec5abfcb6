"""The orbitals in which the Φ of a site with ghosts is smallest.

`Sector` can use the operations that only permute the orbitals, up to phases. So a doublet like e_g
is taken in its complex orbitals, which the threefold axis does not mix. Among equal choices that
one wins whose matrices are real, and then that with the most zeros.
"""

import numpy as np

from gutz.arrays import Array, dagger, real_if_so
from gutz.site.coordinates import Coordinates

_ZERO = 1e-9


def adapted_frame(unitaries: Array, reversal: Array | None, coordinates: Coordinates) -> Array:
    """Those orbitals as columns, within one channel. `reversal` is that of the `coordinates`."""
    shares = np.sqrt(np.arange(coordinates.hermitian_count) + 2.0) % 1 + 1
    generic = coordinates.matrix(shares)
    frames = [np.eye(len(generic)), *(_eigenvectors(generic, each) for each in unitaries)]
    if reversal is not None:
        frames = [_made_real(frame, unitaries @ reversal) for frame in frames]

    def merit(frame: Array) -> tuple[int, bool, int]:
        allowed = dagger(frame) @ coordinates.general @ frame
        permutations = is_permutation(dagger(frame) @ unitaries @ frame).sum()
        entries = (abs(allowed) > _ZERO).any(0).sum()
        return permutations, abs(allowed.imag).max() < _ZERO, -entries

    return real_if_so(max(frames, key=merit))


def is_permutation(unitaries: Array) -> Array:
    """Which of them have one entry in each row."""
    return (abs(unitaries) > _ZERO).sum((-2, -1)) == unitaries.shape[-1]


def _eigenvectors(invariant: Array, unitary: Array) -> Array:
    """Of both at once, each with its largest entry positive."""
    twisted = np.exp(0.3j) * unitary / np.pi
    vectors = np.linalg.eigh(invariant + twisted + dagger(twisted))[1]
    largest = vectors[abs(vectors).round(6).argmax(0), np.arange(len(vectors))]
    return vectors * abs(largest) / largest


def _made_real(frame: Array, reversals: Array) -> Array:
    """With the phases that make an antiunitary symmetry plain conjugation, if any can."""
    for reversal in dagger(frame) @ reversals @ frame.conj():
        if (abs(reversal.diagonal()) > 1 - _ZERO).all():
            return frame * np.sqrt(reversal.diagonal().round(14) + 0j)
    return frame
