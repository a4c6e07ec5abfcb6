"""Real solid harmonics as rational polynomials, and how point operations act on them.

Coordinates are (x, y / sqrt(stretch), z). With stretch 3 the trigonal and hexagonal
operations are rational too; every other group has stretch 1.
"""

from fractions import Fraction
from functools import cache
from math import comb, factorial, perm
from typing import Any

from flint import fmpq_mat, fmpq_mpoly_ctx

from multiplet.derive.linear import Matrix, diagonal

_RING = fmpq_mpoly_ctx.get(("x", "y", "z"), "lex")


@cache
def _harmonics(momentum: int, stretch: int) -> list[Any]:
    """Positive multiples of r^L Z_Lm for m = -L … L."""
    x, y, z = _RING.gens()
    radius = x**2 + stretch * y**2 + z**2
    cosine, sine = x**0, 0 * x
    found = {}
    for m in range(momentum + 1):
        legendre = sum(
            (-1) ** k
            * comb(momentum, k)
            * comb(2 * momentum - 2 * k, momentum)
            * perm(momentum - 2 * k, m)
            * radius**k
            * z ** (momentum - 2 * k - m)
            for k in range((momentum - m) // 2 + 1)
        )
        found[-m] = legendre * sine
        found[m] = legendre * cosine
        cosine, sine = x * cosine - stretch * y * sine, x * sine + y * cosine
    return [found[m] for m in range(-momentum, momentum + 1)]


@cache
def harmonic_metric(momentum: int, stretch: int) -> Matrix:
    """The squared norms of those polynomials, up to a common factor."""
    return diagonal(
        [
            Fraction(factorial(momentum + abs(m)), factorial(momentum - abs(m)))
            / (2 if m else 1)
            / (stretch if m < 0 else 1)
            for m in range(-momentum, momentum + 1)
        ]
    )


def _coefficients(polynomials: list[Any], degree: int) -> Matrix:
    """The 2L+1 coefficients of z⁰ and z¹, which determine a harmonic polynomial."""
    powers = [(i, degree - k - i, k) for k in (0, 1) for i in range(degree - k + 1)]
    return fmpq_mat([[polynomial[power] for polynomial in polynomials] for power in powers])


def harmonic_matrix(operation: Matrix, momentum: int, stretch: int) -> Matrix:
    """D with f_b(g⁻¹ r) = Σ_a f_a(r) D[a, b], for the harmonics f of degree L."""
    images = [
        sum(value * variable for value, variable in zip(row, _RING.gens(), strict=True))
        for row in operation.inv().tolist()
    ]
    basis = _harmonics(momentum, stretch)
    moved = [polynomial.compose(*images) for polynomial in basis]
    return _coefficients(basis, momentum).solve(_coefficients(moved, momentum))
