"""The names of the basis orbitals, and the ORB_INDX file that lists them."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

from siesta_io.errors import FileError
from siesta_io.records import read_bytes


@dataclass(frozen=True)
class Orbital:
    """One basis function; `atom` is counted from 0.

    m runs from -l to l: (y, z, x), (xy, yz, z², xz, x² - y²). An HSX file does not mark the
    polarisation orbitals, so `polarization` is false there unless an ORB_INDX lies beside it.
    """

    atom: int
    n: int
    l: int
    m: int
    zeta: int
    polarization: bool = False

    @property
    def sign(self) -> int:
        """(-1)^m: SIESTA's real harmonic is this times the positive Cartesian polynomial."""
        return -1 if self.m % 2 else 1


@dataclass(frozen=True)
class Shell:
    """A radial function, and the electrons that the free atom has in its 2l + 1 orbitals."""

    n: int
    l: int
    zeta: int
    polarization: bool = False
    population: float = 0.0


@dataclass(frozen=True)
class Naming:
    """The orbitals of a cell, and each atom's species index (from 1) and species label."""

    orbitals: tuple[Orbital, ...]
    species: tuple[int, ...]
    labels: tuple[str, ...]


def name_atoms(
    species: Iterable[int], labels: Sequence[str], shells: Sequence[Sequence[Shell]]
) -> Naming:
    """The naming of atoms whose `species` index, from 1, the `labels` and `shells`."""
    indices = tuple(int(index) for index in species)
    orbitals = tuple(
        Orbital(atom, shell.n, shell.l, m, shell.zeta, shell.polarization)
        for atom, index in enumerate(indices)
        for shell in shells[index - 1]
        for m in range(-shell.l, shell.l + 1)
    )
    return Naming(orbitals, indices, tuple(labels[index - 1] for index in indices))


def read_orbital_index(path: Path) -> Naming:
    """The first cell of an ORB_INDX file. Its columns have fixed widths and can touch."""
    lines = [line for line in read_bytes(path).decode("latin-1").splitlines() if line.strip()]
    orbitals, atoms = [], {}
    try:
        for row in range(int(lines[0][:7])):
            line = lines[2 + row]
            atom = int(line[6:12]) - 1
            n, l, m, zeta = (int(line[start : start + 3]) for start in range(26, 38, 3))
            orbitals.append(Orbital(atom, n, l, m, zeta, line[40] == "T"))
            atoms[atom] = int(line[12:15]), line[16:22].strip()
        species, labels = zip(*atoms.values(), strict=True)
    except (ValueError, IndexError):
        raise FileError(f"{path} is not a SIESTA ORB_INDX file, or it is truncated") from None
    return Naming(tuple(orbitals), species, labels)
