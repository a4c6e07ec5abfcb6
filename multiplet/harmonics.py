"""The relation between the real and the complex spherical harmonics, in floats."""

from functools import cache

import numpy as np
from numpy.typing import NDArray


@cache
def real_from_complex(l: int) -> NDArray[np.complex128]:
    """The unitary W with Z_a = Σ_m Y_m W[m, a]; both indices run from -l to l.

    Y has the Condon-Shortley phase. For m > 0, Z_m = √2 (-1)^m Re Y_m and
    Z_-m = √2 (-1)^m Im Y_m, which makes each a positive multiple of its polynomial.
    """
    unitary = np.zeros((2 * l + 1, 2 * l + 1), complex)
    unitary[l, l] = 1
    for m in range(1, l + 1):
        unitary[[l + m, l - m], l + m] = np.array([(-1) ** m, 1]) / np.sqrt(2)
        unitary[[l + m, l - m], l - m] = np.array([-((-1) ** m), 1]) * 1j / np.sqrt(2)
    return unitary
