"""The array type and the two matrix operations that every module uses."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]


def dagger(matrices: Array) -> Array:
    """The adjoint of each matrix in a stack."""
    return np.swapaxes(matrices, -1, -2).conj()


def hermitian_part(matrices: Array) -> Array:
    """(X + X†) / 2 for each matrix in a stack."""
    return (matrices + dagger(matrices)) / 2
