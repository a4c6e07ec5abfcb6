"""What an fdf asks for, with SIESTA's defaults and its old and new labels."""

import logging
import math
import re
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from siesta_io.errors import FdfError
from siesta_io.fdf import Fdf, fold, to_number
from siesta_io.orbitals import Shell
from siesta_io.records import Array
from siesta_io.units import VERSION_5

Mesh = tuple[int, int, int]

_log = logging.getLogger(__name__)

_JOULE = 1 / 1.602176634e-19  # this and the next three are exact in the SI
_KELVIN = 1.380649e-23 * _JOULE
_HERTZ = 6.62607015e-34 * _JOULE
_PER_MOLE = 1 / 6.02214076e23
_IN_EV = {
    "eV": 1.0,
    "meV": 1e-3,
    "Ry": VERSION_5.rydberg,
    "mRy": 1e-3 * VERSION_5.rydberg,
    **dict.fromkeys(("K", "Kelvin"), _KELVIN),
    **dict.fromkeys(("Ha", "Hartree"), 2 * VERSION_5.rydberg),
    **dict.fromkeys(("mHa", "mHartree"), 2e-3 * VERSION_5.rydberg),
    **dict.fromkeys(("cm-1", "cm^-1", "cm**-1"), 2.99792458e10 * _HERTZ),
    "J": _JOULE,
    "kJ": 1e3 * _JOULE,
    "erg": 1e-7 * _JOULE,
    "kJ/mol": 1e3 * _JOULE * _PER_MOLE,
    "kcal/mol": 4184 * _JOULE * _PER_MOLE,
    "Hz": _HERTZ,
    "THz": 1e12 * _HERTZ,
}
_IN_ANGSTROM = {"Ang": 1.0, "Bohr": VERSION_5.bohr, "nm": 10.0, "pm": 0.01, "cm": 1e8, "m": 1e10}

_SPIN_COMPONENTS = {
    **dict.fromkeys(("none", "nonpolarized", "nonpolarised", "np"), 1),
    **dict.fromkeys(("polarized", "polarised", "collinear", "colinear", "p"), 2),
    **dict.fromkeys(("noncollinear", "noncolinear", "nc"), 4),
    **dict.fromkeys(("spinorbit", "so", "soc"), 8),
}


def spin_components(fdf: Fdf) -> tuple[int, str]:
    """1, 2, 4 (non-collinear) or 8 (spin-orbit), and the label that decides it."""
    if "Spin" in fdf:
        word = fdf.word("Spin", "")
        components = _SPIN_COMPONENTS.get(fold(word).split("+")[0])
        if components is None:
            raise FdfError(
                f"{fdf.where('Spin')}: unknown Spin '{word}'; use 'polarized' or 'non-polarized'"
            )
        return components, "Spin"
    old = ((8, "SpinOrbit"), (4, "NonCollinearSpin"), (2, "SpinPolarized"))
    return next(((count, label) for count, label in old if fdf.flag(label)), (1, "Spin"))


def smearing(fdf: Fdf) -> float:
    """The electronic temperature kT in eV; SIESTA's default is 300 K."""
    value = fdf.quantity("ElectronicTemperature", _IN_EV, 300 * _KELVIN)
    if value < 0:
        raise FdfError(f"{fdf.where('ElectronicTemperature')}: the temperature is negative")
    occupation = fdf.word("OccupationFunction", "FD")
    if occupation.upper() != "FD":
        _log.warning("OccupationFunction %s is replaced by Fermi-Dirac occupations", occupation)
    return value


def k_sampling(fdf: Fdf) -> Callable[[Array], Mesh | None]:
    """The Γ-centred mesh that the fdf asks for, as a function of the cell, which is known later.

    A Monkhorst-Pack matrix that is not diagonal gives the smallest mesh that holds all its
    points. A cutoff gives a mesh whose shortest supercell vector exceeds twice the cutoff. A list
    of points in ``kgrid.File`` gives None.
    """
    if "kgrid.MonkhorstPack" in fdf:
        matrix = _monkhorst_pack(fdf)
        points = round(abs(np.linalg.det(matrix)))
        if points == 0:
            raise FdfError(f"{fdf.where('kgrid.MonkhorstPack')}: the k mesh has no points")
        adjugate = np.rint(np.linalg.inv(matrix) * points).astype(int)
        first, second, third = (points // math.gcd(points, *row) for row in adjugate.tolist())
        return lambda _: (first, second, third)
    if "kgrid.File" in fdf and "kgrid.Cutoff" not in fdf:
        return lambda _: None
    return partial(_mesh_for_cutoff, fdf.quantity("kgrid.Cutoff", _IN_ANGSTROM, 0.0))


def _monkhorst_pack(fdf: Fdf) -> Array:
    """The supercell of the k mesh, its rows in lattice vectors."""
    label = "kgrid.MonkhorstPack"
    where = fdf.where(label)
    listed = [(size,) for size in re.findall(r"[^\s,\[\]]+", " ".join(fdf.words(label)))]
    rows = [[to_number(word, where) for word in row[:4]] for row in fdf.block(label)[:3] or listed]
    matrix, shifts = np.zeros((3, 3)), []
    for axis, row in enumerate(rows[:3]):
        width = 3 if len(row) > 2 else 1
        matrix[axis, slice(3) if width == 3 else axis] = row[:3] if width == 3 else row[0]
        shifts += row[width:]
    if len(rows) != 3 or (matrix % 1).any():
        raise FdfError(f"{where}: {label} needs three rows of whole numbers")
    if any(shift % 1 for shift in shifts):
        _log.warning("kgrid.MonkhorstPack is shifted, but a k mesh taken from it is Γ-centred")
    return matrix


def _mesh_for_cutoff(cutoff: float, cell: Array) -> Mesh:
    from ase.geometry import minkowski_reduce

    reach = 2 * max(cutoff, 0.0)
    while True:
        sizes = (reach / np.linalg.norm(cell, axis=1)).astype(int) + 1
        reduced, _ = minkowski_reduce(sizes[:, None] * cell)
        if np.linalg.norm(reduced, axis=1).min() > 2 * cutoff:
            return int(sizes[0]), int(sizes[1]), int(sizes[2])
        reach *= 1.02


def starting_moments(fdf: Fdf, atoms: Sequence[Sequence[Shell]]) -> Array:
    """The moment in μB with which SIESTA starts each atom, given the atom's shells.

    That is the free atom's full moment: up, or alternating under ``DM.InitSpin.AF``. With a
    ``DM.InitSpin`` block it is the listed value, at most the full moment, and zero if unlisted.
    """
    full = np.array(
        [
            sum(min(shell.population, 4 * shell.l + 2 - shell.population) for shell in shells)
            for shells in atoms
        ]
    )
    if "DM.InitSpin" not in fdf:
        return full * (-1 if fdf.flag("DM.InitSpin.AF") else 1) ** np.arange(len(full))
    where = fdf.where("DM.InitSpin")
    moments = np.zeros(len(full))
    for row in fdf.block("DM.InitSpin"):
        atom = int(to_number(row[0], where))
        if len(row) < 2 or not 1 <= abs(atom) <= len(full):
            raise FdfError(f"{where}: '{' '.join(row)}' is not an atom and its moment")
        value = {"+": np.inf, "-": -np.inf}.get(row[1]) or to_number(row[1], where)
        moments[atom - 1 if atom > 0 else atom] = value
    return np.clip(moments, -full, full)
