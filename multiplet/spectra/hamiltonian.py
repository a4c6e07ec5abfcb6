"""The Hamiltonian of an ion in blocks of one symmetry, by the Wigner-Eckart theorem.

The basis is |term, K, M>. Without spin-orbit coupling K is L and each S is a problem of its own;
with it K is J. K is given doubled.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from itertools import product

import numpy as np
from numpy.typing import NDArray

from multiplet.algebra.coupling import has_level, orbital_factor, spin_orbit_factor
from multiplet.atomic import Term, configuration_terms, operator_squares
from multiplet.derive.terms import g2_eigenvalue, so7_eigenvalue
from multiplet.derive.wigner import harmonic_reduced_square, is_triangle, wigner_eckart_square
from multiplet.ions import Configuration
from multiplet.spectra.parameters import Couplings
from multiplet.storage.lookup import Loader
from multiplet.surds import to_float


@cache
def _tensor_matrix(bra: int, rank: int, ket: int, q: int) -> NDArray[np.float64]:
    """<K M| T^k_q |K' M'> / <K||T^k||K'>."""
    matrix = np.zeros((bra + 1, ket + 1))
    for m in range(max(-ket, -bra - 2 * q), min(ket, bra - 2 * q) + 1, 2):
        square = wigner_eckart_square(bra, m + 2 * q, 2 * rank, ket, m)
        matrix[(bra + m) // 2 + q, (ket + m) // 2] = to_float(square)
    return matrix


def _trees_energy(term: Term, trees: tuple[float, float, float]) -> float:
    """α L(L+1) + β G(G2) + γ G(SO7)."""
    energy = trees[0] * term.L * (term.L + 1)
    if term.U and term.W:
        energy += trees[1] * float(g2_eigenvalue(*term.U)) + trees[2] * float(
            so7_eigenvalue(*term.W)
        )
    return energy


@dataclass(frozen=True, eq=False)
class Hamiltonian:
    """H = Σ_K scalar[K] ⊗ 1 + Σ reduced ⊗ angular, the latter listed in field[K, K'].

    `members[K]` are the terms that have a multiplet K. `multiplicity` is 2S+1, or None if K is J.
    """

    multiplicity: int | None
    members: dict[int, list[Term]]
    scalar: dict[int, NDArray[np.float64]]
    field: dict[tuple[int, int], list[tuple[NDArray[np.float64], NDArray[np.complex128]]]]

    def block(self, states: dict[int, NDArray]) -> NDArray[np.complex128]:
        """H among `states[K]`, columns over M, of every member; the column varies fastest."""

        def part(bra: int, ket: int) -> NDArray:
            left, right = states[bra], states[ket]
            shape = (
                len(self.members[bra]) * left.shape[1],
                len(self.members[ket]) * right.shape[1],
            )
            total = np.zeros(shape, complex)
            if bra == ket:
                total += np.kron(self.scalar[bra], np.eye(left.shape[1]))
            for reduced, angular in self.field.get((bra, ket), ()):
                total += np.kron(reduced, left.conj().T @ angular @ right)
            return total

        return np.block([[part(bra, ket) for ket in states] for bra in states])


def _assemble(
    configuration: Configuration,
    couplings: Couplings,
    load: Loader,
    members: dict[int, list[int]],
    multiplicity: int | None,
) -> Hamiltonian:
    l, terms = configuration.l, configuration_terms(configuration, load)

    def matrix(operator: str, bra: int, ket: int) -> NDArray[np.float64]:
        squares = operator_squares(configuration, operator, load)
        values = np.zeros((len(members[bra]), len(members[ket])))
        for (row, a), (column, b) in product(enumerate(members[bra]), enumerate(members[ket])):
            if square := squares.get((a, b)):
                if operator == "V11":
                    square *= spin_orbit_factor(l, terms[a], terms[b], bra)
                elif operator[0] == "U" and multiplicity is None:
                    square *= orbital_factor(int(operator[1]), terms[a], bra, terms[b], ket)
                values[row, column] = to_float(square)
        return values

    def scalar(k: int) -> NDArray[np.float64]:
        strengths = couplings.slater | ({"V11": couplings.zeta} if couplings.zeta else {})
        trees = np.diag([float(_trees_energy(terms[a], couplings.trees)) for a in members[k]])
        return sum((value * matrix(name, k, k) for name, value in strengths.items()), trees)

    field = {
        (bra, ket): [
            (
                matrix(f"U{rank}", bra, ket) * to_float(harmonic_reduced_square(l, rank)),
                np.sum([b * _tensor_matrix(bra, rank, ket, q) for q, b in components.items()], 0),
            )
            for rank, components in couplings.field.items()
            if is_triangle(bra, 2 * rank, ket)
        ]
        for bra, ket in product(members, repeat=2)
    }
    named = {k: [terms[a] for a in indices] for k, indices in members.items()}
    return Hamiltonian(multiplicity, named, {k: scalar(k) for k in members}, field)


def hamiltonians(
    configuration: Configuration, couplings: Couplings, load: Loader
) -> Iterator[Hamiltonian]:
    """One Hamiltonian for each S, or a single one with spin-orbit coupling."""
    terms = configuration_terms(configuration, load)
    momenta = range(max(2 * term.L + term.multiplicity for term in terms))
    spins = list(dict.fromkeys(term.multiplicity for term in terms))
    for multiplicity in [None] if couplings.zeta else spins:
        members = {
            k: [
                index
                for index, term in enumerate(terms)
                if (
                    has_level(term, k)
                    if multiplicity is None
                    else (term.multiplicity, 2 * term.L) == (multiplicity, k)
                )
            ]
            for k in momenta
        }
        present = {k: indices for k, indices in members.items() if indices}
        yield _assemble(configuration, couplings, load, present, multiplicity)
