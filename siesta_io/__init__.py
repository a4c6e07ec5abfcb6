"""Read and write SIESTA's files, and run an unmodified SIESTA 4.1 or 5 for one step."""

from siesta_io.errors import FdfError, FileError, RunError, SiestaError
from siesta_io.formats import read_hamiltonian
from siesta_io.hamiltonian import Hamiltonian

__all__ = ["FdfError", "FileError", "Hamiltonian", "RunError", "SiestaError", "read_hamiltonian"]
