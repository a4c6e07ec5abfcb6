"""The cell and its atoms, and the XV file that holds them."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from siesta_io.errors import FileError
from siesta_io.records import Array, read_bytes, require_finite
from siesta_io.units import Units


@dataclass(frozen=True, eq=False)
class Structure:
    """A periodic structure.

    Attributes
    ----------
    cell : (3, 3)
        The lattice vectors as rows, in Å.
    positions : (atoms, 3)
        In Å, where SIESTA has them: not wrapped into the cell.
    numbers : (atoms,) int
        Atomic numbers: negative for floating orbitals, above 200 for synthetic atoms.
    species : (atoms,) int
        The index in ``ChemicalSpeciesLabel``, counted from 1.
    """

    cell: Array
    positions: Array
    numbers: Array
    species: Array


def read_xv(path: Path, units: Units) -> Structure:
    """The structure in an XV file."""
    lines = [line.split() for line in read_bytes(path).decode("latin-1").splitlines()]
    try:
        cell = np.array([line[:3] for line in lines[:3]], float).reshape(3, 3)
        count = int(lines[3][0])
        atoms = np.array([line[:5] for line in lines[4 : 4 + count]], float).reshape(count, 5)
    except (ValueError, IndexError):
        raise FileError(f"{path} is not a SIESTA XV file, or it is truncated") from None
    require_finite(path, "the structure", np.append(cell, atoms))
    species, numbers = atoms[:, :2].T.astype(int)
    return Structure(cell * units.bohr, atoms[:, 2:] * units.bohr, numbers, species)


def format_xv(structure: Structure, units: Units) -> str:
    """The text of an XV file with all velocities zero."""

    def vector(values: Array) -> str:
        return " ".join(f"{value / units.bohr:.14f}" for value in values) + " 0.0 0.0 0.0\n"

    atoms = zip(structure.species, structure.numbers, structure.positions, strict=True)
    return (
        "".join(map(vector, structure.cell))
        + f"{len(structure.numbers)}\n"
        + "".join(f"{species} {number} {vector(position)}" for species, number, position in atoms)
    )
