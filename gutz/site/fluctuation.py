"""S = sqrt(n0 (1 - n0)) for a matrix n0, with its first and second derivatives.

The amplitude A = Tr Φ† c Φ f† and the renormalisation are related by A = R S. The derivatives
follow from S² = n0 - n0², which in the eigenbasis of n0 is solved by dividing by s_a + s_b.
"""

import numpy as np

from gutz.arrays import Array, dagger
from gutz.site.coordinates import Coordinates

_SMALLEST_OCCUPATION = 1e-14


class Fluctuation:
    """S for one spin of one site. All arguments and results are in `Coordinates`.

    Attributes
    ----------
    natural_occupation
        The eigenvalues of n0.
    product
        The symmetric matrix of R ↦ R S.
    """

    def __init__(self, coordinates: Coordinates, occupation: Array) -> None:
        values, vectors = np.linalg.eigh(coordinates.matrix(occupation))
        n = self.natural_occupation = values.clip(_SMALLEST_OCCUPATION, 1 - _SMALLEST_OCCUPATION)
        self._natural = Coordinates(
            dagger(vectors) @ coordinates.general @ vectors, coordinates.hermitian_count
        )
        self._root = np.sqrt(n * (1 - n))
        self._sum = self._root[:, None] + self._root
        self._first = self._natural.hermitian * (1 - n[:, None] - n) / self._sum
        self.product = self._natural.of_general(self._natural.general * self._root)

    def slope(self, left: Array) -> Array:
        """∂(X S)_i / ∂n0_k for the matrix X with coordinates `left`."""
        return self._natural.of_general(self._natural.matrix(left) @ self._first).T

    def curvature(self, field: Array, left: Array) -> Array:
        """∂² Re Tr(𝒟† X S) / ∂n0_k ∂n0_l."""
        weight = dagger(self._natural.matrix(field)) @ self._natural.matrix(left) / self._sum
        half = sum(
            np.einsum("kab,lba->kl", weight @ part, part).real
            for part in (self._natural.hermitian, self._first)
        )
        return -(half + np.transpose(half))

    def metric(self) -> Array:
        """The matrix of X ↦ S X S on Hermitian matrices."""
        return self._scaling(np.outer(self._root, self._root))

    def barrier(self) -> tuple[float, Array, Array]:
        """-Tr ln n0 (1 - n0), with its gradient and Hessian."""
        n, holes = self.natural_occupation, 1 - self.natural_occupation
        gradient = self._natural.of_hermitian(np.diag(1 / holes - 1 / n))
        hessian = self._scaling(1 / np.outer(n, n) + 1 / np.outer(holes, holes))
        return -float(np.log(n * holes).sum()), gradient, hessian

    def _scaling(self, factors: Array) -> Array:
        return self._natural.of_hermitian(self._natural.hermitian * factors)
