"""Exact properties of the stored one-electron and many-electron matrices."""

from collections import defaultdict
from fractions import Fraction
from itertools import groupby, product

from multiplet.atomic import Squares, configuration_terms, operator_squares, term_records
from multiplet.checks import Findings, squares
from multiplet.checks.interaction import coulomb_block
from multiplet.derive import sectors
from multiplet.derive.linear import Matrix, orthonormal_entries, side_by_side
from multiplet.derive.terms import stored_state
from multiplet.derive.wigner import harmonic_reduced_square, six_j_square
from multiplet.ions import Configuration
from multiplet.storage.files import Record
from multiplet.storage.lookup import Loader
from multiplet.surds import sums_to


def check_orbitals(l: int, records: list[Record]) -> Findings:
    """The commutators of L, and the norm and the permutation symmetry of Gaunt's coefficients."""
    size = 2 * l + 1
    x, y, z = (squares.matrix(e[1:] for e in records[0]["iL"] if e[0] == axis) for axis in range(3))
    for a, b, c in ((x, y, z), (y, z, x), (z, x, y)):
        yield (
            "[Lx, Ly] = i Lz",
            squares.products_cancel([(a, b), (c, squares.unit(size))], [(b, a)]),
        )
    for record in records[1:]:
        rank, gaunt = record["rank"], {(q, a, b): Fraction(s) for q, a, b, s in record["gaunt"]}
        norm = (2 * rank + 1) / abs(harmonic_reduced_square(l, rank))
        columns = {(a * size + b, q): square * norm for (q, a, b), square in gaunt.items()}
        yield "Gaunt orthogonality", squares.is_orthonormal(columns, 2 * rank + 1)
        yield "Gaunt symmetry", all(gaunt.get((q, b, a)) == s for (q, a, b), s in gaunt.items())


def _coulomb(configuration: Configuration, load: Loader) -> Findings:
    """The stored matrices, which come from U^k·U^k, equal those of the two-body tensor."""
    states = [stored_state(configuration.l, record) for record in term_records(configuration, load)]
    for rank in range(0, 2 * configuration.l + 1, 2):
        expected, first = {}, 0
        for sector, run in groupby(states, lambda state: state[0]):
            vectors: Matrix = side_by_side([vector for _, vector in run])
            duals = vectors.transpose() * sectors.metric(sector)
            action = (duals * vectors).solve(duals * coulomb_block(sector, rank) * vectors)
            for i, j, square in orthonormal_entries(action, duals * vectors):
                expected[first + i, first + j] = Fraction(square)
            first += vectors.ncols()
        yield (
            "Coulomb matrices equal the two-body tensor",
            expected == operator_squares(configuration, f"F{rank}", load),
        )


def _parentage(configuration: Configuration, load: Loader) -> Findings:
    """The coefficients are orthonormal, and they rebuild the tensor of rank k = 2:

    <a||U^k||b> = n Σ_p (a{|p)(b{|p) (-1)^(L_p + l + L_a + k) sqrt((2L_a+1)(2L_b+1))
    {l L_a L_p; L_b l k}.
    """
    l, n, terms = configuration.l, configuration.electrons, configuration_terms(configuration, load)
    parents = configuration_terms(Configuration(l, n - 1), load)
    rows: dict[int, dict[int, Fraction]] = defaultdict(dict)
    for (child, parent), square in operator_squares(configuration, "parentage", load).items():
        rows[child][parent] = square
    rank = min(2, 2 * l)
    tensor: Squares = operator_squares(configuration, f"U{rank}", load) if rank else {}
    for (a, bra), (b, ket) in product(enumerate(terms), repeat=2):
        if a <= b and bra.multiplicity == ket.multiplicity and abs(bra.L - ket.L) <= rank:
            shared = {p: square * rows[b][p] for p, square in rows[a].items() if p in rows[b]}
            if bra.L == ket.L:
                yield "orthonormal parentage", sums_to(shared.values(), int(a == b))
            factor = n * n * (2 * bra.L + 1) * (2 * ket.L + 1) * (-1) ** (l + bra.L + rank)
            parts = [
                square
                * factor
                * (-1) ** parents[p].L
                * six_j_square(2 * l, 2 * bra.L, 2 * parents[p].L, 2 * ket.L, 2 * l, 2 * rank)
                for p, square in shared.items()
            ]
            if rank:
                yield "U² from parentage", sums_to(parts, tensor.get((a, b), 0))


def check_operators(configuration: Configuration, load: Loader) -> Findings:
    """The Coulomb matrices, the tensors and the parentage agree with the terms and each other."""
    yield from _coulomb(configuration, load)
    terms = configuration_terms(configuration, load)
    phases = [(term.multiplicity - 1) // 2 + term.L for term in terms]
    for name in [*(f"U{rank}" for rank in range(1, 2 * configuration.l + 1)), "V11"]:
        tensor = operator_squares(configuration, name, load)
        mirrored = {(b, a): s * (-1) ** (phases[a] + phases[b]) for (a, b), s in tensor.items()}
        yield "Hermitian tensors", tensor == mirrored
    if configuration.electrons:
        yield from _parentage(configuration, load)
