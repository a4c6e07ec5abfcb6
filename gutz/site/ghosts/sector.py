"""The matrices Φ[left, right] that keep the charges and the symmetry of a site with ghosts.

`left` is a Fock state of the shell, as in `gutz.site.fock`. `right` has one such state for each of
the B baths, with the first bath in the lowest bits. It holds (B - 1) M more electrons.

Operations that only permute the orbitals, up to phases, tie whole orbits of these entries together.
One entry stands for each orbit, and only that one is ever acted on.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import reduce

import numpy as np
from scipy import sparse

from gutz.arrays import Array, real_if_so
from gutz.site import fock
from gutz.site.ghosts.frame import is_permutation
from gutz.site.spin import Spin

_ZERO = 1e-9


@dataclass(frozen=True)
class Term:
    """Φ ↦ `left` Φ f…f. `right` lists those factors from the left, as (mode, whether it is f†)."""

    left: Array
    right: Sequence[tuple[int, bool]] = ()


class Sector:
    """The orbits, under those of `unitaries` (operations, 2M, 2M) that are permutations.

    `valence` is the fewest and the most electrons in the shell.
    """

    def __init__(self, baths: int, spin: Spin, valence: tuple[int, int], unitaries: Array) -> None:
        orbitals = unitaries.shape[-1] // 2
        self._bits = 2 * orbitals * baths
        left, right = _with_charges(orbitals, baths, spin, valence)
        operations = list(_permutations(unitaries, baths))
        size = 4**orbitals << self._bits
        for on_left, on_right in filter(_is_diagonal, operations):
            kept = abs(on_left[1][left] * on_right[1][right].conj() - 1) < _ZERO
            left, right = left[kept], right[kept]
        keys = left << self._bits | right
        lowest, phases, allowed = keys.copy(), np.ones(len(keys), complex), np.ones(len(keys), bool)
        for on_left, on_right in operations:
            image = on_left[0][left] << self._bits | on_right[0][right]
            phase = on_left[1][left] * on_right[1][right].conj()
            allowed &= (image != keys) | (abs(phase - 1) < _ZERO)
            lower = image < lowest
            lowest[lower], phases[lower] = image[lower], phase[lower].conj()
        self._keys = keys[allowed]
        self._first, self._orbit, self._counts = np.unique(
            lowest[allowed], return_inverse=True, return_counts=True
        )
        self._amplitude = real_if_so(phases[allowed]) / np.sqrt(self._counts[self._orbit])
        self._position = np.full(size, -1, np.int32)
        self._position[self._keys] = np.arange(len(self._keys))

    def __len__(self) -> int:
        return len(self._first)

    def operator(self, terms: Iterable[Term]) -> sparse.csr_array:
        """A sum of terms that has the symmetry, between the orbits."""
        parts = [self._elements(term) for term in terms]
        values, rows, columns = (np.concatenate([[0], *(p[i] for p in parts)]) for i in range(3))
        places = rows.astype(np.int32), columns.astype(np.int32)
        matrix = sparse.csr_array((real_if_so(values), places), (len(self),) * 2)
        return without_zeros(matrix)

    def _elements(self, term: Term) -> tuple[Array, Array, Array]:
        columns, signs = np.arange(len(self)), np.sqrt(self._counts)
        right = self._first % (1 << self._bits)
        for mode, creator in term.right:  # on the right, f† empties a mode
            able = (right >> mode & 1) == creator
            columns, right = columns[able], right[able]
            signs = signs[able] * (1.0 - 2 * (np.bitwise_count(right % (1 << mode)) & 1))
            right = right ^ (1 << mode)
        moved = sparse.csc_array(term.left)[:, self._first[columns] >> self._bits].tocoo()
        left, source = moved.coords
        position = self._position[left.astype(np.int64) << self._bits | right[source]]
        inside = position >= 0
        position, source = position[inside], source[inside]
        values = moved.data[inside] * signs[source] * self._amplitude[position].conj()
        return values, self._orbit[position], columns[source]

    def matrix(self, vector: Array) -> sparse.csr_array:
        """Φ itself, from its value on each orbit."""
        left, right = np.divmod(self._keys, 1 << self._bits)
        shape = len(self._position) >> self._bits, 1 << self._bits
        return sparse.csr_array((self._amplitude * vector[self._orbit], (left, right)), shape)

    def vector(self, matrix: Array) -> Array:
        """The inverse of `matrix`, for the part of a dense Φ that has the symmetry."""
        values = self._amplitude.conj() * matrix.ravel()[self._keys]
        vector = np.zeros(len(self), values.dtype)
        np.add.at(vector, self._orbit, values)
        return vector


def without_zeros(matrix: sparse.csr_array) -> sparse.csr_array:
    """The same matrix, without the entries that have cancelled."""
    matrix.data[abs(matrix.data) < 1e-13] = 0
    matrix.eliminate_zeros()
    return matrix


def _with_charges(
    orbitals: int, baths: int, spin: Spin, valence: tuple[int, int]
) -> tuple[Array, Array]:
    """All pairs of states whose numbers differ by that of half-filled ghosts, for each spin."""
    up = 2**orbitals - 1
    in_baths = sum(up << (2 * orbitals * bath) for bath in range(baths))
    lefts, rights = np.arange(4**orbitals), np.arange(4 ** (orbitals * baths))
    electrons = np.bitwise_count(lefts)
    lefts = lefts[(valence[0] <= electrons) & (electrons <= valence[1])]

    def charges(states: Array, mask: int, extra: int) -> Array:
        total = np.bitwise_count(states).astype(int) - 2 * extra
        of_up = np.bitwise_count(states & mask).astype(int) - extra
        return total if spin.spinors else 100 * total + of_up

    own, others = charges(lefts, up, 0), charges(rights, in_baths, (baths - 1) * orbitals // 2)
    partners = [rights[others == charge] for charge in own]
    return np.repeat(lefts, list(map(len, partners))), np.concatenate(partners)


Permutation = tuple[Array, Array]  # the image of each state, and its phase


def _permutations(unitaries: Array, baths: int) -> Iterator[tuple[Permutation, Permutation]]:
    """What each permutation does to the left and to the right states."""
    for unitary in _group(list(unitaries[is_permutation(unitaries)])):
        states = fock.rotation(unitary)
        images = abs(states).argmax(0)
        phases = states[images, np.arange(len(states))]
        shifted = (images << (len(unitary) * bath) for bath in reversed(range(baths)))
        in_baths = reduce(np.add.outer, shifted), reduce(np.multiply.outer, [phases] * baths)
        yield (images, phases), (in_baths[0].ravel(), in_baths[1].ravel())


def _group(generators: list[Array]) -> list[Array]:
    """All their products, up to a sign: that changes no Φ."""

    def key(matrix: Array) -> bytes:
        first = matrix[abs(matrix[:, 0]).argmax(), 0]
        sign = np.sign(first.real if abs(first.real) > _ZERO else first.imag)
        return ((sign * matrix).astype(complex).round(6) + 0j).tobytes()

    members = [np.eye(len(generators[0]))]
    known = {key(members[0])}
    for member in members:
        for product in (generator @ member for generator in generators):
            if key(product) not in known:
                known.add(key(product))
                members.append(product)
    return members


def _is_diagonal(operation: tuple[Permutation, Permutation]) -> bool:
    images = operation[0][0]
    return bool((images == np.arange(len(images))).all())
