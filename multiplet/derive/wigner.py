"""SymPy's 3j symbols as signed squares."""

from fractions import Fraction
from functools import cache
from typing import Any

from sympy import Rational
from sympy.physics.wigner import wigner_3j

from multiplet.derive.linear import fraction


def square_of(value: Any) -> Fraction:
    """The signed square of a SymPy number of the form ± sqrt(rational)."""
    return fraction(value**2) * (-1 if value.as_coeff_Mul()[0] < 0 else 1)


@cache
def three_j_square(j1: int, j2: int, j3: int, m1: int, m2: int) -> Fraction:
    """Signed square of (j1 j2 j3; m1 m2 -m1-m2). Every argument is given doubled."""
    return square_of(wigner_3j(*(Rational(twice, 2) for twice in (j1, j2, j3, m1, m2, -m1 - m2))))


def harmonic_reduced_square(l: int, rank: int) -> Fraction:
    """Signed square of <l||C^k||l> = (-1)^l (2l+1) (l k l; 0 0 0)."""
    return (-1) ** l * (2 * l + 1) ** 2 * three_j_square(2 * l, 2 * rank, 2 * l, 0, 0)
