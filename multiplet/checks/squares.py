"""Exact tests on sparse matrices of signed squares, in the form in which they are stored."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from fractions import Fraction
from typing import Any

from multiplet.atomic import Squares
from multiplet.surds import sums_to


def matrix(entries: Iterable[Sequence[Any]]) -> Squares:
    """From entries ``[row, column, signed square]``."""
    return {(row, column): Fraction(square) for row, column, square in entries}


def from_columns(vectors: Iterable[Iterable[Sequence[Any]]]) -> Squares:
    """From vectors of entries ``[row, signed square]``."""
    return {
        (row, j): Fraction(square) for j, vector in enumerate(vectors) for row, square in vector
    }


def unit(size: int, square: Fraction | int = 1) -> Squares:
    """A multiple of the unit matrix."""
    return {(index, index): Fraction(square) for index in range(size)}


def transpose(squares: Squares) -> Squares:
    """The transposed matrix."""
    return {(column, row): square for (row, column), square in squares.items()}


def products_cancel(
    plus: Iterable[tuple[Squares, Squares]], minus: Iterable[tuple[Squares, Squares]]
) -> bool:
    """Whether Σ_plus A B = Σ_minus A B."""
    terms = defaultdict(list)
    for sign, products in ((1, plus), (-1, minus)):
        for left, right in products:
            rows = defaultdict(list)
            for (inner, column), square in right.items():
                rows[inner].append((column, sign * square))
            for (row, inner), first in left.items():
                for column, second in rows[inner]:
                    terms[row, column].append(first * second)
    return all(map(sums_to, terms.values()))


def product_is(left: Squares, right: Squares, result: Squares) -> bool:
    """Whether A B = C."""
    size = max((column + 1 for _, column in result), default=0)
    return products_cancel([(left, right)], [(result, unit(size))])


def is_orthonormal(squares: Squares, columns: int) -> bool:
    """Whether the matrix has that many columns, and they are orthonormal."""
    return product_is(transpose(squares), squares, unit(columns))
