"""Rational linear algebra with a diagonal metric. Vectors are the columns of a matrix."""

from collections.abc import Iterable, Sequence
from fractions import Fraction
from typing import Any

from flint import fmpq, fmpq_mat

from multiplet.surds import rational_root, signed_square

Matrix = Any  # flint.fmpq_mat
Entries = list[list[Any]]  # [index, ..., signed square as text]


def fraction(value: Any) -> Fraction:
    """A FLINT or SymPy rational as a Fraction."""
    return Fraction(int(value.p), int(value.q))


def rational(value: Fraction | int) -> Any:
    """A Fraction as a FLINT rational."""
    return fmpq(value.numerator, value.denominator)


def diagonal(values: Sequence[Fraction | int]) -> Matrix:
    """The diagonal matrix with these entries."""
    matrix = fmpq_mat(len(values), len(values))
    for index, value in enumerate(values):
        matrix[index, index] = rational(value)
    return matrix


def identity(size: int) -> Matrix:
    """The unit matrix."""
    return diagonal([1] * size)


def columns(matrix: Matrix) -> list[Matrix]:
    """Split a matrix into its columns."""
    return [fmpq_mat(matrix.nrows(), 1, row) for row in matrix.transpose().tolist()]


def side_by_side(vectors: Sequence[Matrix]) -> Matrix:
    """Join one or more columns into a matrix."""
    return fmpq_mat([vector.entries() for vector in vectors]).transpose()


def is_zero(matrix: Matrix) -> bool:
    """Whether every entry vanishes."""
    return bool(matrix == fmpq_mat(matrix.nrows(), matrix.ncols()))


def kernel(*matrices: Matrix) -> Matrix:
    """A basis of the vectors that all the matrices annihilate.

    The basis is in reduced echelon form, so it depends on the space alone.
    """
    size = matrices[0].ncols()
    entries = [entry for matrix in matrices for entry in matrix.entries()]
    stacked = fmpq_mat(sum(matrix.nrows() for matrix in matrices), size, entries)
    basis, nullity = stacked.numer_denom()[0].nullspace()
    rows = fmpq_mat(nullity, size, basis.transpose().entries()[: nullity * size])
    return rows.rref()[0].transpose()


def inner(left: Matrix, right: Matrix, metric: Matrix) -> Any:
    """The scalar product of two columns."""
    return (left.transpose() * (metric * right))[0, 0]


def reject(vector: Matrix, others: Iterable[Matrix], metric: Matrix) -> Matrix:
    """The part of a column orthogonal to `others`, which are orthogonal to each other."""
    for other in others:
        if overlap := inner(other, vector, metric):
            vector = vector - other * (overlap / inner(other, other, metric))
    return vector


def orthogonalize(vectors: Iterable[Matrix], metric: Matrix) -> list[Matrix]:
    """Gram-Schmidt on independent columns, without normalising."""
    done: list[Matrix] = []
    for vector in vectors:
        done.append(reject(vector, done, metric))
    return done


def unit_entries(vector: Matrix, metric: Matrix, labels: Sequence[int]) -> Entries:
    """The normalised column in the normalised basis, as ``[label, signed square]``."""
    norm = inner(vector, vector, metric)
    return [
        [labels[index], str(value * abs(value) * metric[index, index] / norm)]
        for index, value in enumerate(vector.entries())
        if value
    ]


def rational_column(entries: Entries, metric: Matrix, labels: Sequence[int]) -> Matrix:
    """The inverse of `unit_entries`, up to a positive factor."""
    position = {label: index for index, label in enumerate(labels)}
    squares = {
        position[label]: Fraction(text) / fraction(metric[position[label], position[label]])
        for label, text in entries
    }
    scale = abs(next(iter(squares.values())))
    vector = fmpq_mat(len(labels), 1)
    for index, square in squares.items():
        vector[index, 0] = rational(rational_root(square / scale))
    return vector


def orthonormal_entries(matrix: Matrix, metric: Matrix) -> Entries:
    """An operator in the normalised basis, as ``[row, column, signed square]``."""
    return [
        [i, j, str(signed_square(fraction(value)) * fraction(metric[i, i] / metric[j, j]))]
        for i, row in enumerate(matrix.tolist())
        for j, value in enumerate(row)
        if value
    ]
