"""An unmodified SIESTA behind the engine protocol."""

import contextlib
from collections.abc import Iterator
from pathlib import Path

import siesta_io
from gutz.arrays import Array
from gutz.engines.protocol import Engine, Evaluation
from gutz.engines.siesta_files import harmonic_signs, to_basis
from gutz.errors import EngineError, InputError
from gutz.inputs.siesta import SiestaTable

__all__ = ["open_siesta"]


class SiestaEngine:
    """Converts between SIESTA's conventions and ours: the signs of the harmonics, and spin."""

    def __init__(self, stepper: siesta_io.Stepper) -> None:
        self._stepper = stepper
        self._signs = harmonic_signs(stepper.initial)
        self.basis = to_basis(stepper.initial, stepper.moments)
        self.initial_hamiltonian = stepper.initial.hamiltonian * self._signs
        self.calls = stepper.calls
        self.grid = stepper.grid
        self.kmesh = stepper.kmesh
        self.smearing = stepper.smearing or None
        self.versions = {"siesta": stepper.version}

    def evaluate(self, density: Array) -> Evaluation:
        """H and E for a density matrix. SIESTA's single channel holds both spins, ours one."""
        with _translated_errors():
            step = self._stepper.evaluate(density * self._signs * (2 / len(density)))
        self.calls = self._stepper.calls
        energies = step.energies
        return Evaluation(
            step.hamiltonian * self._signs, energies.total, energies.kinetic, energies.xc
        )


def open_siesta(table: SiestaTable, spins: int | None, folder: Path) -> Engine:
    """Set SIESTA up with one call, which gives S, the structure and H of the atomic densities.

    Parameters
    ----------
    spins
        1 or 2; None takes what the fdf says.
    folder
        The run folder. It is created, and cleared of an earlier run.

    Raises
    ------
    InputError
        If the fdf is wrong or asks for what is not supported.
    EngineError
        If SIESTA is missing or fails.
    """
    with _translated_errors():
        fdf = siesta_io.read_fdf(table.fdf).updated(table.overrides)
        if table.grid:
            fdf = fdf.updated({"Mesh.Sizes": [table.grid]})
        stepper = siesta_io.Stepper(
            fdf,
            folder,
            spins=spins,
            command=table.command,
            timeout=table.timeout,
            scale=table.scale,
        )
    return SiestaEngine(stepper)


@contextlib.contextmanager
def _translated_errors() -> Iterator[None]:
    try:
        yield
    except siesta_io.FdfError as error:
        raise InputError(str(error)) from None
    except siesta_io.SiestaError as error:
        raise EngineError(str(error)) from None
