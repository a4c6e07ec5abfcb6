"""Recorded files, the mock executable and the real one, for the tests of both packages."""

import os
import shlex
import shutil
import sys
from pathlib import Path

import numpy as np
import pytest

from siesta_io import read_hamiltonian
from siesta_io.units import VERSION_4, VERSION_5

DATA = Path(__file__).parents[1] / "data"
EXAMPLES = Path(__file__).parents[2] / "examples" / "siesta"
FERROMAGNET = DATA / "fe-siesta4" / "ferromagnetic"

needs_siesta = pytest.mark.skipif(
    not (os.environ.get("ASE_SIESTA_COMMAND") or shutil.which("siesta")),
    reason="needs SIESTA: set ASE_SIESTA_COMMAND or put 'siesta' on PATH",
)


def one_step(version):
    return DATA / f"fe-siesta{version}" / "one-step"


def first_run(version, folder):
    """S, the cell and the pattern of a recorded step."""
    (stored,) = one_step(version).glob("Fe.first-run.*")
    shutil.copy(FERROMAGNET / "Fe.ORB_INDX", folder)
    path = shutil.copy(stored, folder / f"Fe{stored.suffix}")
    return read_hamiltonian(path, {4: VERSION_4, 5: VERSION_5}[version])


def mock_command(version=4, fault=""):
    script = Path(__file__).with_name("mock_siesta.py")
    return shlex.join([sys.executable, "-S", str(script), str(version), fault])


def iron_input(folder, before="", pseudopotential=None):
    """The example fdf in a new folder, after some lines, which therefore win."""
    folder.mkdir(parents=True, exist_ok=True)
    if pseudopotential:
        shutil.copyfile(pseudopotential, folder / "Fe.psf")
    else:
        (folder / "Fe.psf").write_text("enough for the mock")
    (folder / "Fe.fdf").write_text(f"{before}\n{(EXAMPLES / 'Fe.fdf').read_text()}")
    return folder / "Fe.fdf"


def optional(external, name):
    """An external file that not every folder of test data holds."""
    if not external(name).is_file():
        pytest.skip(f"needs {name} in the folder that GUTZ_TEST_DATA names")
    return external(name)


def at_k(matrix, translations, k):
    """Σ_R exp(2πi k·R) X[R]."""
    return np.tensordot(np.exp(2j * np.pi * translations @ k), matrix, (0, -3))


def snapshot(folder):
    """The name, time and content of every file."""
    files = (file for file in folder.rglob("*") if file.is_file())
    return {file: (file.stat().st_mtime_ns, file.read_bytes()) for file in files}
