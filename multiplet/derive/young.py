"""Spin eigenstates from Young symmetrisers.

A spin function of k spins maps patterns to integers; bit j of a pattern is set where spin j
is down. Total spin S belongs to the shape with rows k/2 + S and k/2 - S.
"""

from collections import Counter
from collections.abc import Sequence
from functools import cache
from itertools import combinations
from math import factorial, gcd, prod

from flint import fmpq_mat

from multiplet import fock
from multiplet.derive.linear import Matrix, identity, orthogonalize, unit_entries
from multiplet.names import MAX_ORBITALS
from multiplet.storage.files import Record

Tableau = tuple[tuple[int, ...], tuple[int, ...]]
SpinFunction = dict[int, int]


def _hooks(shape: Sequence[int]) -> int:
    return prod(
        length - column + sum(lower > column for lower in shape[row + 1 :])
        for row, length in enumerate(shape)
        for column in range(length)
    )


def tableau_count(spins: int, twice_spin: int) -> int:
    """How often k spins couple to S, by the hook-length formula k! / Π hooks."""
    return factorial(spins) // _hooks(fock.spin_counts(spins, twice_spin))


def multiplet_count(orbitals: int, electrons: int, twice_spin: int) -> int:
    """How many spin-S multiplets N electrons form in M orbitals, by the hook-content formula."""
    shape = fock.spin_counts(electrons, twice_spin)
    contents = prod(
        orbitals + row - column for row, length in enumerate(shape) for column in range(length)
    )
    return contents // _hooks(shape)


def standard_tableaux(spins: int, twice_spin: int) -> list[Tableau]:
    """The two-row standard tableaux, in last-letter order."""
    tableaux = []
    for lower in combinations(range(spins), (spins - twice_spin) // 2):
        upper = tuple(box for box in range(spins) if box not in lower)
        if all(above < below for above, below in zip(upper, lower, strict=False)):
            tableaux.append((upper, lower))
    return sorted(tableaux, key=lambda tableau: tableau[1][::-1])


def _sum_permutations(function: SpinFunction, boxes: Sequence[int], sign: int) -> SpinFunction:
    """Apply Σ_π sign^π π over `boxes`, in the factored form Π_j (1 + sign Σ_i<j (i j))."""
    for count, last in enumerate(boxes):
        total = Counter(function)
        for other in boxes[:count]:
            for pattern, value in function.items():
                differ = (pattern >> last ^ pattern >> other) & 1
                total[pattern ^ (differ << last | differ << other)] += sign * value
        function = dict(total)
    return function


def symmetrize(tableau: Tableau) -> SpinFunction:
    """The Young symmetriser on the product state with the first row up and the second down."""
    function = {sum(1 << box for box in tableau[1]): 1}
    for row in tableau:
        function = _sum_permutations(function, row, 1)
    for column in zip(*tableau, strict=False):
        function = _sum_permutations(function, column, -1)
    divisor = gcd(*function.values())
    return {pattern: value // divisor for pattern, value in function.items()}


@cache
def spin_functions(spins: int, twice_spin: int) -> list[SpinFunction]:
    """A basis, not orthogonal, of the functions of k spins with Sz = S."""
    return [symmetrize(tableau) for tableau in standard_tableaux(spins, twice_spin)]


def spin_states(orbitals: int, electrons: int, twice_spin: int, states: Sequence[int]) -> Matrix:
    """Columns that span the states with Sz = S among `states`, a union of configurations."""
    position = {state: index for index, state in enumerate(states)}
    vectors = []
    for pairs, singles in fock.configurations(orbitals, electrons, twice_spin):
        functions = spin_functions(len(singles), twice_spin)
        if fock.place_spins(orbitals, pairs, singles, next(iter(functions[0])))[0] not in position:
            continue
        for function in functions:
            vector = [0] * len(states)
            for pattern, value in function.items():
                state, sign = fock.place_spins(orbitals, pairs, singles, pattern)
                vector[position[state]] = sign * value
            vectors.append(vector)
    return fmpq_mat(len(vectors), len(states), [x for row in vectors for x in row]).transpose()


def spin_table() -> list[Record]:
    """Orthonormal spin functions with Sz = S for every number of open orbitals."""
    records = []
    for spins in range(MAX_ORBITALS + 1):
        for twice_spin in range(spins, -1, -2):
            patterns = fock.strings(spins, (spins - twice_spin) // 2)
            metric = identity(len(patterns))
            vectors = [
                fmpq_mat([[function.get(pattern, 0)] for pattern in patterns])
                for function in spin_functions(spins, twice_spin)
            ]
            functions = [unit_entries(v, metric, patterns) for v in orthogonalize(vectors, metric)]
            records.append({"spins": spins, "multiplicity": twice_spin + 1, "functions": functions})
    return records
