"""Matrix elements between levels |S L J>, as signed squares. J is given doubled."""

from fractions import Fraction

from multiplet.atomic import Term
from multiplet.derive.wigner import is_triangle, six_j_square


def has_level(term: Term, twice_j: int) -> bool:
    """Whether S and L couple to J."""
    return is_triangle(term.multiplicity - 1, 2 * term.L, twice_j)


def spin_orbit_factor(l: int, bra: Term, ket: Term, twice_j: int) -> Fraction:
    """<a J| Σ_i s_i·l_i |b J> / <a||V^11||b>.

    It is (-1)^(S' + L + J) {J L S; 1 S' L'} sqrt(l (l+1) (2l+1)), with primes on the ket.
    """
    spin, other_spin = bra.multiplicity - 1, ket.multiplicity - 1
    symbol = six_j_square(twice_j, 2 * bra.L, spin, 2, other_spin, 2 * ket.L)
    return (-1) ** ((other_spin + twice_j) // 2 + bra.L) * symbol * l * (l + 1) * (2 * l + 1)


def orbital_factor(rank: int, bra: Term, twice_j: int, ket: Term, other_j: int) -> Fraction:
    """<a J||U^k||b J'> / <a||U^k||b>.

    It is (-1)^(S + L' + J + k) sqrt((2J+1)(2J'+1)) {L J S; J' L' k}.
    """
    spin = bra.multiplicity - 1
    symbol = six_j_square(2 * bra.L, twice_j, spin, other_j, 2 * ket.L, 2 * rank)
    return (-1) ** ((spin + twice_j) // 2 + ket.L + rank) * symbol * (twice_j + 1) * (other_j + 1)
