"""Stored signed squares as SymPy numbers."""

from collections.abc import Iterable, Sequence
from fractions import Fraction
from typing import Any

import sympy as sp

Expression = Any


def root(square: str | Fraction | int) -> Expression:
    """sign(s) sqrt(|s|)."""
    value = Fraction(square)
    return sp.sqrt(sp.Rational(abs(value))) * (-1 if value < 0 else 1)


def root_matrix(entries: Iterable[Sequence[Any]], rows: int, columns: int) -> Expression:
    """The matrix of entries ``[row, column, signed square]``."""
    matrix = sp.zeros(rows, columns)
    for row, column, square in entries:
        matrix[row, column] = root(square)
    return matrix
