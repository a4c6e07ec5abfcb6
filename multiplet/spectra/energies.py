"""The energy levels of an ion, with their symmetry and their leading free-ion term."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from multiplet.ions import Configuration, parse_configuration
from multiplet.names import MOMENTUM_LETTERS, check_group, half_integer
from multiplet.spectra.hamiltonian import Hamiltonian, hamiltonians
from multiplet.spectra.parameters import read_couplings
from multiplet.spectra.species import all_species, axis_order, species_states
from multiplet.storage.lookup import Loader, load_table


@dataclass(frozen=True)
class Level:
    """One level.

    Attributes
    ----------
    label
        Without spin-orbit coupling, 2S+1 and the irrep: "3T1g", or "3F" in O3. With it, the
        irrep of the double group, "G3/2g", or in O3 the same as `term`.
    energy
        Above the ground level, in the unit of the parameters.
    degeneracy
        The number of states, spin included.
    term, weight
        The free-ion term ("3F") or level ("3H4") with the largest share, and that share.
    """

    label: str
    energy: float
    degeneracy: int
    term: str
    weight: float


@dataclass(frozen=True, eq=False)
class SymmetryBlock:
    """The matrices whose eigenvalues, each found `repeats` times, are the levels of one species.

    `parents` names the free-ion term of each row of each matrix. An empty `label` means that
    a level goes by the name of its leading term.
    """

    label: str
    multiplicity: int | None
    degeneracy: int
    repeats: int
    matrices: list[NDArray[np.complex128]]
    parents: list[list[str]]


def _block(
    hamiltonian: Hamiltonian,
    irrep: str,
    dimension: int,
    repeats: int,
    parts: list[dict[int, NDArray]],
) -> SymmetryBlock:
    spin = hamiltonian.multiplicity
    parents = [
        [
            term.label + ("" if spin else half_integer(k))
            for k, columns in states.items()
            for term in hamiltonian.members[k]
            for _ in columns.T
        ]
        for states in parts
    ]
    matrices = [hamiltonian.block(states) for states in parts]
    return SymmetryBlock(
        f"{spin or ''}{irrep}", spin, dimension * (spin or 1), repeats, matrices, parents
    )


def _blocks(hamiltonian: Hamiltonian, group: str, parity: int) -> Iterator[SymmetryBlock]:
    if group == "O3":
        for k in hamiltonian.members:
            letter = MOMENTUM_LETTERS[k // 2] if hamiltonian.multiplicity else ""
            yield _block(hamiltonian, letter, k + 1, 1, [{k: np.eye(k + 1, 1)}])
        return
    for species in all_species(group, bool(min(hamiltonian.members) % 2), parity):
        parts = []
        for residue in range(axis_order(group)):
            states = {
                k: species_states(group, species, k, parity, residue) for k in hamiltonian.members
            }
            if present := {k: columns for k, columns in states.items() if columns.size}:
                parts.append(present)
        if parts:
            yield _block(hamiltonian, species.label, species.dimension, species.dimension, parts)


def symmetry_blocks(
    configuration: Configuration,
    group: str,
    parameters: Mapping[str, float],
    load: Loader = load_table,
) -> Iterator[SymmetryBlock]:
    """The Hamiltonian, species by species."""
    check_group(group)
    for hamiltonian in hamiltonians(
        configuration, read_couplings(configuration, group, parameters), load
    ):
        yield from _blocks(hamiltonian, group, configuration.parity)


def block_levels(block: SymmetryBlock) -> list[Level]:
    """The levels of one species, on the absolute scale."""
    found = []
    for matrix, parents in zip(block.matrices, block.parents, strict=True):
        is_real = abs(matrix.imag).max() <= 1e-14 * abs(matrix).max()
        energies, vectors = np.linalg.eigh(matrix.real if is_real else matrix)
        names = list(dict.fromkeys(parents))
        weights = (np.array(names)[:, None] == np.array(parents)) @ abs(vectors) ** 2
        for energy, shares in zip(energies, weights.T, strict=True):
            term, weight = names[shares.round(9).argmax()], float(shares.max().round(9))
            found.append(Level(block.label or term, float(energy), block.degeneracy, term, weight))
    return sorted(found, key=lambda level: level.energy)[:: block.repeats]


def configuration_levels(
    configuration: Configuration, group: str, parameters: Mapping[str, float]
) -> tuple[Level, ...]:
    """All levels, ascending from the ground level."""
    blocks = symmetry_blocks(configuration, group, parameters)
    found = [level for block in blocks for level in block_levels(block)]
    ground, scale = min(level.energy for level in found), max(abs(level.energy) for level in found)
    # Dropping the rounding noise makes levels that coincide equal, and their order repeatable.
    digits = 11 - int(np.log10(scale or 1))
    shifted = (replace(level, energy=round(level.energy - ground, digits)) for level in found)
    return tuple(sorted(shifted, key=lambda level: level.energy))


def levels(ion: str, group: str = "O3", **parameters: float) -> tuple[Level, ...]:
    """The levels of a configuration ("d6") or an ion ("Fe2+") in a crystal field, ascending.

    Parameters
    ----------
    group
        "O3" for the free ion, or one of the 32 point groups.
    **parameters
        All in one unit. The interaction as in `convert_parameters`; `zeta` for ζ Σ s·l;
        `Dq` or the Wybourne parameters `B20`, `B44`, `S44` … that the group allows; and
        `alpha`, `beta`, `gamma` for α L(L+1) + β G(G2) + γ G(SO7).
    """
    return configuration_levels(parse_configuration(ion), group, parameters)
