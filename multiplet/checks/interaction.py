"""Operator identities of the Coulomb interaction, as exact matrices on the Fock space."""

from collections.abc import Iterator
from fractions import Fraction
from itertools import product

from flint import fmpq
from sympy.physics.wigner import wigner_6j

from multiplet.algebra.recoupling import recoupling_matrix, scalar_product
from multiplet.checks import Findings
from multiplet.derive import operators, sectors
from multiplet.derive.linear import Matrix, identity, rational
from multiplet.derive.sectors import Operator, Sector
from multiplet.surds import rational_root


def all_sectors(l: int) -> Iterator[Sector]:
    """The sectors that have states; together they are the whole Fock space."""
    for up, down in product(range(2 * l + 2), repeat=2):
        bound = l * (up + down)
        yield from filter(
            sectors.states, (Sector(l, up, down, m) for m in range(-bound, bound + 1))
        )


def coulomb_block(sector: Sector, rank: int) -> Matrix:
    """The coefficient of F^k on a sector, from the two-body tensor."""
    operator = operators.coulomb(sector.l, rank)
    return operator.matrix(sector) * rational(rational_root(operator.scale))


def _square(raising: Operator, sector: Sector, twice_z: int) -> Matrix:
    """J² = J- J+ + Jz (Jz + 1)."""
    unit = identity(len(sectors.states(sector)))
    return sectors.metric(sector).solve(raising.norms(sector, unit)) + unit * fmpq(
        twice_z * (twice_z + 2), 4
    )


def spin_and_momentum_squared(sector: Sector) -> tuple[Matrix, Matrix]:
    """S² and L² on a sector."""
    return (
        _square(operators.spin_ladder(sector.l, 1), sector, sector.up - sector.down),
        _square(operators.momentum_ladder(sector.l, 1), sector, 2 * sector.projection),
    )


def check_commutators(sector: Sector) -> Findings:
    """[H, S²] = [H, L²] = 0 for every F^k."""
    spin, momentum = spin_and_momentum_squared(sector)
    for rank in range(0, 2 * sector.l + 1, 2):
        block = coulomb_block(sector, rank)
        yield "[H, S²] = 0", block * spin == spin * block
        yield "[H, L²] = 0", block * momentum == momentum * block


def check_p_shell_identity() -> Findings:
    """H = F⁰/2 N(N-1) + F²/2 [4N/5 - N²/5 - 3 (4 S² + L²)/25] on all 64 states."""
    for sector in all_sectors(1):
        n, unit = sector.up + sector.down, identity(len(sectors.states(sector)))
        spin, momentum = spin_and_momentum_squared(sector)
        quadrupole = unit * rational(Fraction(n * (4 - n), 5)) - (4 * spin + momentum) * fmpq(3, 25)
        yield "p-shell operator identity", coulomb_block(sector, 0) == unit * fmpq(n * (n - 1), 2)
        yield "p-shell operator identity", coulomb_block(sector, 2) == quadrupole / 2


def check_recoupling(l: int) -> Findings:
    """The projected coefficients are the 6j symbols, and they rebuild every element."""
    ranks, matrix = range(2 * l + 1), recoupling_matrix(l)
    tensors = [scalar_product(l, rank) for rank in ranks]
    for k in ranks:
        symbols = [(-1) ** (k + x) * (2 * x + 1) * wigner_6j(k, l, l, x, l, l) for x in ranks]
        yield "6j recoupling", list(matrix.row(k)) == symbols
        for (a, b, c, d), value in tensors[k].items():
            yield "6j recoupling", value == sum(symbols[x] * tensors[x][a, b, d, c] for x in ranks)
