"""Fermion operators of one shell, and the space in which Φ lives.

A Fock state is an integer whose bit ``spin * M + a`` is orbital a, as in `multiplet`. Φ conserves
the number of each spin, so it is a matrix X[u, d]: u counts the pairs (left, right) of spin-up
configurations with equally many electrons, and d those of spin down. A map Φ ↦ A Φ B that involves
one spin acts on that index alone, and the fermion signs of the two sides cancel.
"""

from functools import cache

import numpy as np
from scipy import sparse

from gutz.arrays import Array


@cache
def annihilators(orbitals: int) -> Array:
    """c_a for one spin, (M, 2^M, 2^M)."""
    states = np.arange(2**orbitals)
    operators = np.zeros((orbitals, len(states), len(states)))
    for a in range(orbitals):
        filled = states[states >> a & 1 == 1]
        operators[a, filled ^ (1 << a), filled] = (-1.0) ** np.bitwise_count(filled % (1 << a))
    return operators


@cache
def hoppings(orbitals: int) -> Array:
    """c†_a c_b for one spin, (M, M, 2^M, 2^M)."""
    c = annihilators(orbitals)
    return np.einsum("aji,bjk->abik", c, c, optimize=True)


def one_body(matrix: Array) -> Array:
    """Σ h_ab c†_a c_b for one spin."""
    return np.tensordot(matrix, hoppings(len(matrix)), 2)


def both_spins(up: Array, down: Array) -> sparse.csr_array:
    """The sum of two one-spin operators on the full Fock space."""
    return sparse.csr_array(sparse.kronsum(sparse.csr_array(up), sparse.csr_array(down)))


def two_body(tensor: Array) -> sparse.csr_array:
    """½ Σ U_abcd c†_aσ c†_bσ' c_dσ' c_cσ on the full Fock space."""
    size = len(tensor)
    hop = hoppings(size)
    partner = np.einsum("abcd,bdij->acij", tensor, hop, optimize=True)
    same = (np.matmul(hop, partner).sum((0, 1)) - one_body(np.einsum("abbd->ad", tensor))) / 2
    down, up = (sparse.csr_array(part.reshape(size**2, -1)) for part in (hop, partner))
    opposite = sparse.coo_array(down.T @ up)
    down_left, down_right = np.divmod(opposite.coords[0], 2**size)
    up_left, up_right = np.divmod(opposite.coords[1], 2**size)
    index = (up_left + (down_left << size), up_right + (down_right << size))
    return both_spins(same, same) + sparse.csr_array((opposite.data, index), shape=(4**size,) * 2)


@cache
def sectors(orbitals: int) -> dict[tuple[int, int], Array]:
    """The Fock states of each (N↑, N↓)."""
    down, up = np.bitwise_count(np.divmod(np.arange(4**orbitals), 2**orbitals))
    counts = np.ndindex(orbitals + 1, orbitals + 1)
    return {(u, d): np.flatnonzero((up == u) & (down == d)) for u, d in counts}


@cache
def pairs(orbitals: int) -> tuple[Array, Array]:
    """The left and right configuration of each pair; there are C(2M, M) of them."""
    count = np.bitwise_count(np.arange(2**orbitals))
    left, right = np.nonzero(count[:, None] == count)
    return left, right


def pair_position(orbitals: int, left: Array, right: Array) -> Array:
    """Where Φ[left, right] stands in the flattened X[u, d]."""
    size = len(pairs(orbitals)[0])
    number = np.zeros((2**orbitals,) * 2, int)
    number[pairs(orbitals)] = np.arange(size)
    mask = 2**orbitals - 1
    return number[left & mask, right & mask] * size + number[left >> orbitals, right >> orbitals]


def sandwich(before: Array, after: Array) -> Array:
    """The matrix of Φ ↦ A Φ B on the pairs of one spin."""
    left, right = pairs(len(before).bit_length() - 1)
    return before[left][:, left] * after.T[right][:, right]


def pinning(pins: Array) -> Array:
    """Φ ↦ Φ Π on the pairs of one spin; Π keeps an orbital empty at a pin of 1, and full at -1."""
    values, vectors = np.linalg.eigh(pins)
    identity = projector = np.eye(2 ** len(values))
    for sign, vector in zip(values.round(), vectors.T, strict=True):
        if sign:
            number = one_body(np.outer(vector, vector.conj()))
            projector = projector @ (number if sign < 0 else identity - number)
    return on_the_right(projector)


def rotation(unitary: Array) -> Array:
    """What a change of the orbitals does to the states of one spin: its minors."""
    size = len(unitary)
    bits = np.arange(2**size)[:, None] >> np.arange(size) & 1
    matrix = np.zeros((len(bits),) * 2, unitary.dtype)
    for count in range(size + 1):
        states = np.flatnonzero(bits.sum(1) == count)
        occupied = np.nonzero(bits[states])[1].reshape(len(states), count)
        minors = unitary[occupied[:, None, :, None], occupied[None, :, None, :]]
        matrix[np.ix_(states, states)] = np.linalg.det(minors)
    return matrix


def on_the_right(matrix: Array) -> Array:
    """The matrix of Φ ↦ Φ B on the pairs of one spin."""
    return sandwich(np.eye(len(matrix)), matrix)


def square_root_of_uncorrelated(occupation: Array) -> Array:
    """√P0 of one spin, on its pairs: the Φ of a Slater determinant with this density matrix."""
    values, vectors = np.linalg.eigh(occupation)
    identity = root = np.eye(2 ** len(values))
    for n, vector in zip(values.round(13).clip(0, 1), vectors.T, strict=True):
        number = one_body(np.outer(vector, vector.conj()))
        root = root @ (np.sqrt(n) * number + np.sqrt(1 - n) * (identity - number))
    return root[pairs(len(values))]
