"""What a Hamiltonian file lacks, taken from the files of the same run that lie beside it."""

import re
from pathlib import Path

import numpy as np

from siesta_io.errors import FileError
from siesta_io.ions import read_ion
from siesta_io.orbitals import Naming, name_atoms, read_orbital_index
from siesta_io.records import Array, read_bytes
from siesta_io.structure import Structure, read_xv
from siesta_io.units import Units, find_version


def sibling(path: Path, suffix: str) -> Path:
    """The file with the same system label. A TranSIESTA run inserts ``.TS`` before the suffix."""
    return path.with_name(path.stem.removesuffix(".TS") + suffix)


def units_beside(path: Path) -> Units | None:
    """The constants of the version named in ``label.out``."""
    output = sibling(path, ".out")
    found = output.is_file() and find_version(read_bytes(output, 8192).decode("latin-1"))
    return found[1] if found else None


def index_beside(path: Path, orbitals: Array) -> Naming | None:
    """The names in ``label.ORB_INDX``, for atoms with these counts of orbitals."""
    index = sibling(path, ".ORB_INDX")
    return matching(read_orbital_index(index), orbitals, index, path) if index.is_file() else None


def ions_beside(path: Path, orbitals: Array, units: Units) -> Naming | None:
    """The names from ``label.XV`` and the .ion.xml files, if each element has only one."""
    if not sibling(path, ".XV").is_file():
        return None
    structure = read_xv(sibling(path, ".XV"), units)
    ions: dict[int, list[Path]] = {}
    for ion in path.parent.glob("*.ion.xml"):
        if number := re.search(rb"<z>\s*(-?\d+)", read_bytes(ion, 8192)):
            ions.setdefault(int(number[1]), []).append(ion)
    elements = dict(zip(structure.species, structure.numbers, strict=True))
    files = [ions.get(elements.get(index, 0), []) for index in range(1, max(elements) + 1)]
    if any(len(candidates) != 1 for candidates in files):
        return None
    labels = [ion.name.removesuffix(".ion.xml") for (ion,) in files]
    naming = name_atoms(structure.species, labels, [read_ion(ion) for (ion,) in files])
    return matching(naming, orbitals, files[0][0], path)


def matching(naming: Naming, orbitals: Array, source: Path, path: Path) -> Naming:
    """The naming, if it gives each atom as many orbitals as the Hamiltonian does."""
    if not np.array_equal(np.bincount([each.atom for each in naming.orbitals]), orbitals):
        raise FileError(f"{source} is from another run than {path.name}: their orbitals differ")
    return naming


def identify_atoms(
    path: Path, cell: Array, positions: Array, naming: Naming, units: Units
) -> Structure:
    """The structure, with the elements of ``label.XV``, else those that the species labels name."""
    species = np.array(naming.species)
    xv = sibling(path, ".XV")
    if xv.is_file():
        stored = read_xv(xv, units)
        if not np.array_equal(stored.species, species):
            raise FileError(f"{xv} is from another run than {path.name}: their atoms differ")
        return Structure(cell, positions, stored.numbers, species)

    from ase.data import atomic_numbers

    numbers = []
    for label in naming.labels:
        symbol = re.split("[^A-Za-z]", label)[0].capitalize()
        if symbol not in atomic_numbers:
            raise FileError(
                f"{path} does not say which element the species '{label}' is: "
                f"{xv.name} is needed beside it"
            )
        numbers.append(atomic_numbers[symbol])
    return Structure(cell, positions, np.array(numbers), species)
