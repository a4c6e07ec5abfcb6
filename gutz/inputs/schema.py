"""The tables of an input. The keys are described in docs/input.md."""

from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, PositiveFloat, PositiveInt, field_validator, model_validator

from gutz.arrays import Array
from gutz.inputs.gpaw import GpawTable
from gutz.inputs.model import ModelTable
from gutz.inputs.shell import ShellTable
from gutz.inputs.siesta import SiestaTable
from gutz.inputs.table import InputPath, Table

SOURCES = ("gpaw", "siesta", "hamiltonian", "model")
Row = tuple[int, int, int]


class HamiltonianTable(Table):
    """A fixed Hamiltonian from files."""

    file: Annotated[list[InputPath], Field(min_length=1, max_length=2)]
    electrons: PositiveFloat | None = None
    spinors: Literal["interleaved", "blocked", False] | None = None

    @field_validator("file", mode="before")
    @classmethod
    def _listed(cls, given: Any) -> Any:
        return given if isinstance(given, list | tuple) else [given]


class SolverTable(Table):
    """The k sum and the numerical methods."""

    spin: Literal["collinear", "nonmagnetic", "noncollinear"] | None = None
    kmesh: tuple[Row, Row, Row] | Row | None = None
    kshift: bool | tuple[float, float, float] = False
    smearing: Annotated[float, Field(ge=1e-5, strict=True)] | None = None
    method: Literal["newton", "three-step", "minimize", "hartree-fock"] = "newton"
    projection: Literal["lowdin", "correlated-first"] | None = None
    functional: Literal["full", "linearized"] = "full"
    hold_n0: bool = False
    fixed_moment: Annotated[float, Field(strict=True)] | None = None
    symmetry: bool = True
    symmetry_tolerance: PositiveFloat = 2e-3
    tolerance: PositiveFloat = 1e-9
    charge_tolerance: PositiveFloat = 1e-4
    max_iterations: PositiveInt | None = None
    mixing: Annotated[float, Field(gt=0, le=1)] | None = None
    lanczos_vectors: PositiveInt = 10
    forces: bool = False
    stress: bool = False

    @field_validator("kmesh", mode="before")
    @classmethod
    def _three_sizes(cls, given: Any) -> Any:
        if given is None:
            return None
        try:
            sizes = np.array(given)
        except ValueError:
            sizes = np.zeros(0)
        if sizes.dtype.kind == "i" and sizes.shape == (3, 3) and round(np.linalg.det(sizes)):
            return sizes.tolist()
        if sizes.dtype.kind != "i" or sizes.ndim > 1 or sizes.size > 3 or sizes.min() < 1:
            raise ValueError("give three positive integers, or an invertible 3 × 3 integer matrix")
        return [*sizes.tolist(), 1, 1][:3] if sizes.ndim else [int(sizes)] * 3

    def with_defaults(self, **values: Any) -> Self:
        """The table with a source's own values for the keys that the input leaves out."""
        given = self.model_dump(exclude_unset=True, exclude_none=True)
        return self.model_copy(update={k: v for k, v in values.items() if k not in given})

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.hold_n0 and self.method == "hartree-fock":
            raise ValueError("with hold_n0, the hartree-fock method has nothing left to vary")
        if self.fixed_moment is not None and self.spin not in (None, "collinear"):
            raise ValueError('fixed_moment needs spin = "collinear"')
        return self


class Settings(Table):
    """What is solved on any Hamiltonian."""

    shell: list[ShellTable] = Field(default_factory=list)
    solver: SolverTable = SolverTable()

    @field_validator("shell", mode="before")
    @classmethod
    def _listed(cls, given: Any) -> Any:
        return [given] if isinstance(given, dict) else given

    @model_validator(mode="after")
    def _with_ghosts(self) -> Self:
        solver = self.solver
        needs_n0 = {
            "solver.hold_n0": solver.hold_n0,
            "the linearized functional": solver.functional == "linearized",
        }
        for name, chosen in needs_n0.items():
            if chosen and any(shell.baths > 1 for shell in self.shell):
                raise ValueError(
                    f"{name} needs an n0 of the shell's own orbitals, and so baths = 1"
                )
        return self

    @property
    def spins(self) -> int | None:
        """The number of spin channels of a source without spinors, or None to follow it."""
        if self.solver.spin is not None:
            return 1 if self.solver.spin == "nonmagnetic" else 2
        polarized = any(shell.starts_polarized for shell in self.shell)
        return 2 if polarized or self.solver.fixed_moment is not None else None

    @property
    def needs_spinors(self) -> bool:
        """Whether the input asks for them, whatever the source holds."""
        coupled = any(s.spin_orbit is not None or isinstance(s.moment, tuple) for s in self.shell)
        return coupled or self.solver.spin == "noncollinear"

    @property
    def spin_axis(self) -> Array:
        """Where spin up of a collinear source points: along the first moment given as a vector."""
        vectors = [s.moment_vector for s in self.shell if isinstance(s.moment, tuple)]
        first = next((vector for vector in vectors if vector.any()), np.array([0.0, 0.0, 1.0]))
        return first / np.linalg.norm(first)


class Input(Settings):
    """A whole input, checked, with absolute paths. `gutz.read_input` makes one."""

    gpaw: GpawTable | None = None
    siesta: SiestaTable | None = None
    hamiltonian: HamiltonianTable | None = None
    model: ModelTable | None = None

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        given = [f"[{name}]" for name in SOURCES if getattr(self, name) is not None]
        if len(given) != 1:
            raise ValueError(
                "an input needs exactly one of [gpaw], [siesta], [hamiltonian] and [model]; "
                f"this one has {' and '.join(given) or 'none'}"
            )
        if self.solver.functional == "linearized" and not (self.gpaw or self.siesta):
            raise ValueError("the linearized functional needs a DFT engine: [gpaw] or [siesta]")
        if self.model and any(shell.window for shell in self.shell):
            raise ValueError("a [model] states its own orbitals, so its shells take no window")
        if (self.solver.forces or self.solver.stress) and (obstacle := self.obstacle_to_forces):
            raise ValueError(obstacle)
        return self

    @property
    def obstacle_to_forces(self) -> str | None:
        """Why the slopes of the energy cannot be given, if they cannot."""
        reasons = {
            "a fixed Hamiltonian does not say how it changes when atoms move; take [gpaw] or "
            "[siesta]": not (self.gpaw or self.siesta),
            'the linearized functional is not stationary; take solver.functional = "full"': (
                self.solver.functional == "linearized"
            ),
            "with solver.hold_n0 the energy is not stationary in n0, which plain DFT sets anew for "
            "each geometry": self.solver.hold_n0,
            "the orbitals of a shell.window are fixed by the plain DFT bands, and do not follow "
            "the atoms; take atomic orbitals": any(shell.window for shell in self.shell),
        }
        found = (reason for reason, applies in reasons.items() if applies)
        return next((f"no forces or stress: {reason}" for reason in found), None)
