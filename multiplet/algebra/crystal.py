"""Crystal fields in Wybourne's parameters, and exact ligand-field matrices.

V = Σ_k [Bk0 C^k_0 + Σ_q>0 Bkq (C^k_-q + (-1)^q C^k_q) + i Skq (C^k_-q - (-1)^q C^k_q)].
The two brackets are √2 times the real harmonics q and -q.
"""

from functools import cache

import sympy as sp

from multiplet.algebra.gaunt import real_harmonics
from multiplet.algebra.matrices import coulomb_element
from multiplet.algebra.numbers import Expression, root
from multiplet.algebra.representations import adapted_harmonics, irrep_labels
from multiplet.atomic import configuration_terms, operator_squares
from multiplet.derive.wigner import harmonic_reduced_square, wigner_eckart_square
from multiplet.errors import RequestError
from multiplet.ions import parse_configuration
from multiplet.names import CUBIC_GROUPS, SUBSHELL_GROUPS

#: Wybourne parameters by (k, q); negative q stands for Sk|q|.
Field = dict[tuple[int, int], Expression]

_TRIGONAL_GROUPS = ("C3", "S6", "D3", "C3v", "D3d")


def wybourne_name(rank: int, q: int) -> str:
    """B43 for (4, 3) and S43 for (4, -3)."""
    return f"{'S' if q < 0 else 'B'}{rank}{abs(q)}"


@cache
def field_parameters(l: int, group: str) -> dict[str, Field]:
    """The independent parameters that a group allows, each with the field that it stands for.

    In a cubic group B40 brings B44 with it, B60 brings B64, and B62 brings B66. Dq is the
    octahedral field of a d shell; in a trigonal group its threefold axis is z.
    """
    found: dict[str, Field] = {}
    for rank in range(2, 2 * l + 1, 2) if group != "O3" else ():
        for copy in adapted_harmonics(group, irrep_labels(group)[0], rank):
            field = {
                (rank, a - rank): v / sp.sqrt(1 if a == rank else 2)
                for a, v in enumerate(copy)
                if v
            }
            lead = min(field, key=lambda key: abs(key[1]))
            found[wybourne_name(*lead)] = {key: value / field[lead] for key, value in field.items()}
    found = dict(sorted(found.items(), key=lambda item: (item[0][1:], item[0][0])))
    if l == 2 and group in SUBSHELL_GROUPS:
        found["Dq"] = {(4, 0): sp.Integer(21), (4, 4): 21 * sp.sqrt(sp.Rational(5, 14))}
    elif l == 2 and group in _TRIGONAL_GROUPS:
        found["Dq"] = {(4, 0): sp.Integer(-14), (4, 3): -14 * sp.sqrt(sp.Rational(10, 7))}
    return found


@cache
def spherical_components(rank: int, q: int) -> dict[int, Expression]:
    """The coefficients of the C^k_q' that multiply one Wybourne parameter."""
    column = real_harmonics(rank)[:, rank + q] * sp.sqrt(2 if q else 1)
    return {index - rank: value for index, value in enumerate(column) if value}


@cache
def _angular_element(bra: Expression, ket: Expression, rank: int, q: int) -> Expression:
    """<bra| T |ket> / <L||T^k||L'> for the T that multiplies a Wybourne parameter.

    The two states are columns over M, and their lengths give L and L'.
    """
    left, right, parts = bra.rows - 1, ket.rows - 1, []
    for component, value in spherical_components(rank, q).items():
        for (column, _), amplitude in ket.todok().items():
            row = column + component + (left - right) // 2
            if 0 <= row <= left and bra[row]:
                square = wigner_eckart_square(
                    left, 2 * row - left, 2 * rank, right, 2 * column - right
                )
                parts.append(value * bra[row].conjugate() * root(square) * amplitude)
    return sp.Add(*parts).expand()


@cache
def _first_partners(group: str, irrep: str, momentum: int, parity: int) -> list[Expression]:
    """The first partner of each copy within a term, over |L M>, in its real phase."""
    phase = sp.I if parity != (-1) ** momentum else 1
    return [
        sp.ImmutableMatrix(phase * real_harmonics(momentum) * copy[:, 0])
        for copy in adapted_harmonics(group, irrep, momentum, parity)
    ]


def ligand_field_matrix(
    ion: str, group: str, multiplicity: int, irrep: str, parameters: str = "slater"
) -> tuple[list[str], Expression]:
    """Interaction plus crystal field among the states with given 2S+1 and irrep.

    The basis is that of the matching block of `multiplet.phi_basis`. The field is in Dq for
    a d shell in a cubic group, and else in the Wybourne parameters that the group allows.

    Returns
    -------
    The name of the parent term of each row, and the matrix; both are empty if there is no state.
    """
    configuration = parse_configuration(ion)
    l, terms = configuration.l, configuration_terms(configuration)
    if multiplicity not in {term.multiplicity for term in terms}:
        raise RequestError(f"{configuration} has no state with 2S+1 = {multiplicity}")
    states = [
        (index, partner)
        for index, term in enumerate(terms)
        if term.multiplicity == multiplicity
        for partner in _first_partners(group, irrep, term.L, configuration.parity)
    ]
    fields = dict(field_parameters(l, group))
    fields.pop("B40" if l == 2 and group in CUBIC_GROUPS else "Dq", None)

    @cache
    def element(row: int, column: int) -> Expression:
        if row > column:
            return element(column, row).xreplace({sp.I: -sp.I})
        (a, bra), (b, ket) = states[row], states[column]
        total = coulomb_element(configuration, a, b, parameters) if bra == ket else 0
        for name, field in fields.items():
            for (rank, q), value in field.items():
                if square := operator_squares(configuration, f"U{rank}").get((a, b)):
                    reduced = root(square * harmonic_reduced_square(l, rank))
                    total += sp.Symbol(name) * value * reduced * _angular_element(bra, ket, rank, q)
        return sp.expand(total)

    return [terms[index].name for index, _ in states], sp.Matrix(
        len(states), len(states), lambda i, j: element(i, j)
    )
