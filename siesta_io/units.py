"""SIESTA's physical constants, which changed with version 5."""

import re
from dataclasses import dataclass


@dataclass(frozen=True)
class Units:
    """One Rydberg in eV and one Bohr radius in Å. SIESTA's binary files are in Ry and Bohr."""

    rydberg: float
    bohr: float


VERSION_4 = Units(rydberg=13.60580, bohr=0.529177)
VERSION_5 = Units(rydberg=13.605693122994, bohr=0.529177210903)

_BANNER = re.compile(r"^ *(Siesta )?Version *: *(\S.*?)\s*$", re.MULTILINE)


def find_version(output: str) -> tuple[str, Units] | None:
    """The version that heads SIESTA's standard output, and its constants.

    A development build has no release number. It is told by its banner, which begins with
    ``Siesta Version`` in 4.x.
    """
    banner = _BANNER.search(output)
    if banner is None:
        return None
    release = re.match(r"(?:siesta-|v)?(\d+)\.\d", banner[2])
    modern = int(release[1]) >= 5 if release else not banner[1]
    return banner[2], VERSION_5 if modern else VERSION_4
