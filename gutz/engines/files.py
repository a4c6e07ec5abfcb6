"""Fixed Hamiltonians from files. The reader is chosen by the suffix."""

from collections.abc import Sequence
from pathlib import Path

from gutz.errors import InputError
from gutz.lattice.basis import TightBinding


def is_wannier90(paths: Sequence[Path]) -> bool:
    """Whether these are ``_hr.dat`` files."""
    return all(path.suffix.lower() == ".dat" for path in paths)


def read_hamiltonian(paths: Sequence[Path]) -> TightBinding:
    """One SIESTA file, or one or two (up, down) of Wannier90."""
    if is_wannier90(paths):
        from gutz.engines.wannier90 import read_wannier90

        return read_wannier90(paths)
    if len(paths) > 1:
        raise InputError("two Hamiltonian files must be the _hr.dat of spin up and of spin down")
    if paths[0].suffix.lower() not in (".tshs", ".hsx", ".nc"):
        raise InputError(f"{paths[0]}: a Hamiltonian file ends in .TSHS, .HSX, .nc or _hr.dat")
    from gutz.engines.siesta_files import read_siesta_hamiltonian

    return read_siesta_hamiltonian(paths[0])
