"""The Fock space of M orbitals.

Bit ``spin * M + a`` of a state is orbital a, with spin 0 up. The state is the product of its
creators in ascending bit order, from left to right, on the vacuum.
"""

from collections.abc import Iterator, Sequence
from functools import cache
from itertools import combinations


@cache
def strings(orbitals: int, electrons: int) -> tuple[int, ...]:
    """The occupations of one spin, in ascending order."""
    return tuple(bits for bits in range(1 << orbitals) if bits.bit_count() == electrons)


def occupied(bits: int) -> list[int]:
    """The positions of the set bits, in ascending order."""
    return [position for position in range(bits.bit_length()) if bits >> position & 1]


def spin_counts(electrons: int, twice_spin_z: int) -> tuple[int, int]:
    """N↑ and N↓ from N and 2 Sz."""
    return (electrons + twice_spin_z) // 2, (electrons - twice_spin_z) // 2


@cache
def sector_states(orbitals: int, up: int, down: int) -> tuple[int, ...]:
    """The states with given N↑ and N↓, in ascending order: the down string varies slowest."""
    return tuple(
        low | high << orbitals for high in strings(orbitals, down) for low in strings(orbitals, up)
    )


def twice_spins(orbitals: int, electrons: int) -> range:
    """The values of 2S that N electrons in M orbitals can have, in descending order."""
    return range(min(electrons, 2 * orbitals - electrons), -1, -2)


def act(state: int, create: Sequence[int], destroy: Sequence[int]) -> tuple[int, int]:
    """Apply c†_create[0] c†_create[1] … c_destroy[0] c_destroy[1] … to a state.

    Returns
    -------
    The new state and its sign, which is 0 where the product annihilates the state.
    """
    passed = 0
    for positions, needed in ((destroy, 1), (create, 0)):
        for position in reversed(positions):
            if state >> position & 1 != needed:
                return 0, 0
            passed += (state & ((1 << position) - 1)).bit_count()
            state ^= 1 << position
    return state, -1 if passed & 1 else 1


def configurations(
    orbitals: int, electrons: int, twice_spin: int
) -> Iterator[tuple[tuple[int, ...], tuple[int, ...]]]:
    """The doubly and the singly occupied orbitals of each configuration that can have spin S."""
    for open_count in range(twice_spin, min(electrons, orbitals) + 1, 2):
        for singles in combinations(range(orbitals), open_count):
            rest = [orbital for orbital in range(orbitals) if orbital not in singles]
            for pairs in combinations(rest, (electrons - open_count) // 2):
                yield pairs, singles


def place_spins(
    orbitals: int, pairs: Sequence[int], singles: Sequence[int], pattern: int
) -> tuple[int, int]:
    """State and sign of Π_pairs (c†_a↑ c†_a↓) Π_j c†_(singles[j], σ_j) |0>.

    Bit j of `pattern` is set where σ_j is down.
    """
    creators = [orbital + spin * orbitals for orbital in pairs for spin in (0, 1)]
    creators += [orbital + (pattern >> j & 1) * orbitals for j, orbital in enumerate(singles)]
    return act(0, creators, ())
