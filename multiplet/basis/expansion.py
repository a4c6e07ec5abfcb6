"""From the stored top state of a term to all its states, in floats."""

from functools import cache

import numpy as np
from numpy.typing import NDArray

from multiplet import fock
from multiplet.harmonics import real_from_complex
from multiplet.storage.files import Record
from multiplet.surds import to_float


@cache
def state_positions(orbitals: int, up: int, down: int) -> dict[int, int]:
    """Where each state stands among those with given N↑ and N↓."""
    return {state: index for index, state in enumerate(fock.sector_states(orbitals, up, down))}


def sector_vector(entries: list[list], orbitals: int, up: int, down: int) -> NDArray[np.float64]:
    """Stored pairs ``[state, signed square]`` as a vector over the states with N↑ and N↓."""
    position = state_positions(orbitals, up, down)
    vector = np.zeros(len(position))
    for state, text in entries:
        vector[position[state]] = to_float(text)
    return vector


@cache
def _string_matrices(l: int, electrons: int) -> tuple[NDArray, NDArray]:
    """L-, and the change from complex to real orbitals, on the strings of one spin."""
    strings = fock.strings(2 * l + 1, electrons)
    lowering = np.zeros((len(strings), len(strings)))
    for column, bits in enumerate(strings):
        for a in fock.occupied(bits & ~(bits << 1) & ~1):
            lowering[strings.index(bits ^ 3 << a - 1), column] = np.sqrt(a * (2 * l + 1 - a))
    filled = np.array([fock.occupied(bits) for bits in strings], int)
    minors = real_from_complex(l).conj().T[filled[:, None, :, None], filled[None, :, None, :]]
    return lowering, np.linalg.det(minors)


def term_vectors(l: int, term: Record) -> NDArray[np.float64]:
    """The 2L+1 real states of a term with M_S = S, shape (2L+1, states), in real orbitals.

    They transform like the real harmonics Z_LM. Complex conjugation turns |L M> into
    (-1)^(lN + L + M) |L -M>, so after a factor i for odd lN + L they are the real and imaginary
    parts of the states with M ≥ 0.
    """
    momentum = term["L"]
    up, down = fock.spin_counts(term["electrons"], term["multiplicity"] - 1)
    lower_up, change_up = _string_matrices(l, up)
    lower_down, change_down = _string_matrices(l, down)
    ladder = [sector_vector(term["state"], 2 * l + 1, up, down).reshape(len(lower_down), -1)]
    for m in range(momentum, 0, -1):
        lowered = lower_down @ ladder[-1] + ladder[-1] @ lower_up.T
        ladder.append(lowered / ((momentum + m) * (momentum - m + 1)) ** 0.5)
    states = (change_down @ np.array(ladder[::-1]) @ change_up.T).reshape(momentum + 1, -1)
    states *= 1j ** ((l * term["electrons"] + momentum) % 2)
    states[1:] *= np.sqrt(2)
    states[1::2] *= -1
    return np.concatenate([states[:0:-1].imag, states.real])


@cache
def _spin_flips(orbitals: int, up: int, down: int) -> list[tuple[NDArray, NDArray, NDArray]]:
    """Sources, targets and signs of c†_a↓ c_a↑ for each orbital a."""
    sources = np.array(fock.sector_states(orbitals, up, down))
    targets = np.array(fock.sector_states(orbitals, up - 1, down + 1))
    flips = []
    for a in range(orbitals):
        both = 1 << a | 1 << a + orbitals
        active = np.flatnonzero(sources & both == 1 << a)
        passed = np.bitwise_count(sources[active] & (1 << a + orbitals) - (2 << a))
        flips.append(
            (active, np.searchsorted(targets, sources[active] ^ both), 1.0 - 2.0 * (passed & 1))
        )
    return flips


def lower_spin(vectors: NDArray, orbitals: int, up: int, down: int) -> NDArray[np.float64]:
    """S- on rows over the states with N↑ and N↓."""
    lowered = np.zeros((len(vectors), len(fock.sector_states(orbitals, up - 1, down + 1))))
    for sources, targets, signs in _spin_flips(orbitals, up, down):
        lowered[:, targets] += vectors[:, sources] * signs
    return lowered
