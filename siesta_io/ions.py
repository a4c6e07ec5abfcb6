"""The radial functions of one species, from any of SIESTA's three kinds of ion file."""

import re
from pathlib import Path
from typing import Any

from siesta_io.errors import FileError
from siesta_io.orbitals import Shell
from siesta_io.records import read_bytes

_COLUMNS = ("l", "n", "z", "ispol", "population")


def read_ion(path: Path) -> list[Shell]:
    """The shells in a .ion.xml, .ion or .ion.nc file."""
    text = read_bytes(path).decode("latin-1")
    try:
        if path.suffix == ".nc":
            from netCDF4 import Dataset

            with Dataset(path) as file:
                return netcdf_shells(file)
        shells = [_shell(*row) for row in (_xml if path.suffix == ".xml" else _plain)(text)]
    except (OSError, LookupError, TypeError, ValueError):
        shells = []
    if not shells:
        raise FileError(f"{path} is not a SIESTA ion file, or it is truncated")
    return shells


def netcdf_shells(group: Any) -> list[Shell]:
    """The shells in an open .ion.nc file, or in a species' group of ``label.nc``."""
    columns = (group[f"orbnl_{name}"][:] for name in (*_COLUMNS[:4], "pop"))
    return [_shell(*row) for row in zip(*columns, strict=True)]


def _shell(l: str, n: str, zeta: str, polarization: str, population: str) -> Shell:
    return Shell(int(n), int(l), int(zeta), int(polarization) > 0, float(population))


def _xml(text: str) -> list[list[str]]:
    tags = re.findall(r"<orbital\s([^>]*)>", text[: text.index("</paos>")])
    tables = (dict(re.findall(r'(\w+)\s*=\s*"([^"]*)"', tag)) for tag in tags)
    return [[table[name] for name in _COLUMNS] for table in tables]


def _plain(text: str) -> list[list[str]]:
    return [row.split() for row in re.findall(r"^(.*)#orbital l, n, z", text, re.MULTILINE)]
