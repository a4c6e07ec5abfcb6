"""All multiplets of a shell that share N and S, assembled from the factored tables."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import cache, partial
from itertools import groupby

import numpy as np
from numpy.typing import NDArray

from multiplet import fock
from multiplet.basis.expansion import lower_spin, sector_vector, state_positions, term_vectors
from multiplet.names import MOMENTUM_LETTERS, SHELLS, SUBSHELLS, term_symbol
from multiplet.storage.files import Record
from multiplet.storage.lookup import load_table
from multiplet.surds import to_array, to_float

#: Amplitudes below this are rounding errors of exact zeros.
ROUNDING = 1e-12


@dataclass(frozen=True, eq=False)
class Tower:
    """The states of given N and S.

    `copies` lists (real irrep, parent term, dimension). `top` computes their partners with
    M_S = S as consecutive rows.
    """

    orbitals: int
    electrons: int
    twice_spin: int
    copies: list[tuple[str, str, int]]
    top: Callable[[], NDArray[np.float64]]
    _rungs: dict[int, NDArray[np.float64]] = field(default_factory=dict)

    def vectors(self, twice_spin_z: int) -> NDArray[np.float64]:
        """The rows with M_S = Sz, over the states of that N and Sz."""
        if twice_spin_z not in self._rungs:
            if twice_spin_z == self.twice_spin:
                rows = self.top()
            else:
                above = twice_spin_z + 2
                counts = fock.spin_counts(self.electrons, above)
                rows = lower_spin(self.vectors(above), self.orbitals, *counts)
                rows /= np.sqrt((self.twice_spin + above) * (self.twice_spin - twice_spin_z) / 4)
            rows[np.abs(rows) < ROUNDING] = 0
            self._rungs[twice_spin_z] = rows
        return self._rungs[twice_spin_z]


def subduction_copies(group: str, momentum: int, parity: int) -> list[Record]:
    """The stored copies of each irrep of a point group within L."""
    return load_table(f"subduction/{group}")[2 * momentum + (parity < 0)]["copies"]


@cache
def _subduction_matrix(group: str, momentum: int, parity: int) -> NDArray[np.float64]:
    copies = subduction_copies(group, momentum, parity)
    return np.array([to_array(p, 2 * momentum + 1) for copy in copies for p in copy["partners"]])


def _shell_top(l: int, group: str, parity: int, terms: list[Record]) -> NDArray[np.float64]:
    if group == "O3":
        return np.concatenate([term_vectors(l, term) for term in terms])
    return np.concatenate(
        [_subduction_matrix(group, term["L"], parity) @ term_vectors(l, term) for term in terms]
    )


def shell_towers(l: int, group: str) -> Iterator[Tower]:
    """Terms × subduction."""
    table = load_table(f"terms/{SHELLS[l]}")
    for (electrons, multiplicity), run in groupby(
        table, lambda term: (term["electrons"], term["multiplicity"])
    ):
        terms, parity, copies = list(run), (-1) ** (l * electrons), []
        for term in terms:
            symbol = term_symbol(multiplicity, term["L"])
            if group == "O3":
                copies.append((MOMENTUM_LETTERS[term["L"]], symbol, 2 * term["L"] + 1))
            else:
                split = subduction_copies(group, term["L"], parity)
                copies += [(copy["irrep"], symbol, len(copy["partners"])) for copy in split]
        top = partial(_shell_top, l, group, parity, terms)
        yield Tower(2 * l + 1, electrons, multiplicity - 1, copies, top)


def _subshell_top(orbitals: int, record: Record) -> NDArray[np.float64]:
    counts = fock.spin_counts(record["electrons"], record["multiplicity"] - 1)
    return np.array(
        [sector_vector(p, orbitals, *counts) for copy in record["copies"] for p in copy["partners"]]
    )


def subshell_towers(subshell: str, group: str) -> Iterator[Tower]:
    """The stored multiplets of t2g or eg."""
    orbitals = len(SUBSHELLS[subshell])
    for record in load_table(f"subshells/{subshell}-{group}"):
        copies = [(copy["irrep"], "", len(copy["partners"])) for copy in record["copies"]]
        top = partial(_subshell_top, orbitals, record)
        yield Tower(orbitals, record["electrons"], record["multiplicity"] - 1, copies, top)


def _plain_top(orbitals: int, counts: tuple[int, int], members: list[tuple]) -> NDArray[np.float64]:
    position = state_positions(orbitals, *counts)
    rows = np.zeros((len(members), len(position)))
    for row, (pairs, singles, function) in zip(rows, members, strict=True):
        for pattern, text in function:
            state, sign = fock.place_spins(orbitals, pairs, singles, pattern)
            row[position[state]] = sign * to_float(text)
    return rows


def plain_towers(orbitals: int) -> Iterator[Tower]:
    """Orbital configurations × spin functions, for orbitals with no spatial symmetry."""
    functions = {
        (record["spins"], record["multiplicity"] - 1): record["functions"]
        for record in load_table("spin/functions")
    }
    for electrons in range(2 * orbitals + 1):
        for twice_spin in fock.twice_spins(orbitals, electrons):
            members = [
                (pairs, singles, function)
                for pairs, singles in fock.configurations(orbitals, electrons, twice_spin)
                for function in functions[len(singles), twice_spin]
            ]
            top = partial(_plain_top, orbitals, fock.spin_counts(electrons, twice_spin), members)
            yield Tower(orbitals, electrons, twice_spin, [("A", "", 1)] * len(members), top)
