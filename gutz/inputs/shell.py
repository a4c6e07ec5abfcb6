"""The ``[[shell]]`` table."""

from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, NonNegativeInt, field_validator, model_validator

import multiplet
from gutz.arrays import Array
from gutz.inputs.table import Table, fold, unknown

Vector = tuple[float, float, float]
Occupation = list[float] | list[list[float]]
Energy = Annotated[float, Field(strict=True)]


class ShellTable(Table):
    """Which orbitals are correlated, and how. The keys are described in docs/input.md."""

    element: str | None = None
    atoms: Annotated[list[NonNegativeInt], Field(min_length=1)] | None = None
    orbitals: Annotated[list[NonNegativeInt], Field(min_length=1)] | None = None
    l: Annotated[int, Field(ge=0, le=3, strict=True)] | None = None
    n: Annotated[int, Field(ge=1)] | None = None
    radial: Annotated[int, Field(ge=1, strict=True)] | None = None
    subshell: Literal["t2g", "eg"] | None = None
    window: tuple[Energy, Energy] | None = None

    interaction: (
        Literal["slater", "kanamori", "hubbard", "spin", "spin-simplified", "spin-orbital"] | None
    ) = None
    U: Energy | None = None
    J: Energy | None = None
    F: Annotated[list[Energy], Field(min_length=1)] | None = None
    kappa: Energy | None = None
    double_counting: Literal["fll", "fll-charge", "borghi", "amf", "none"] | Energy | None = None

    spin_orbit: Energy | None = None
    valence: tuple[NonNegativeInt, NonNegativeInt] | None = None
    baths: Annotated[int, Field(ge=1, strict=True)] = 1

    symmetry: str | None = None
    spherical: bool = False
    axes: tuple[Vector, Vector] | None = None
    moment: float | Vector | None = None
    occupations: Annotated[list[Occupation], Field(min_length=1, max_length=2)] | None = None

    @field_validator("element")
    @classmethod
    def _symbol(cls, name: str | None) -> str | None:
        return name and name.strip().capitalize()

    @field_validator("symmetry")
    @classmethod
    def _group(cls, name: str | None) -> str | None:
        groups = {fold(group): group for group in ("O3", *multiplet.POINT_GROUPS)}
        if name is not None and fold(name) not in groups:
            raise ValueError(unknown("point group", name, groups.values()))
        return name and groups[fold(name)]

    @field_validator("axes")
    @classmethod
    def _perpendicular(cls, axes: tuple[Vector, Vector] | None) -> tuple[Vector, Vector] | None:
        if axes is not None:
            lengths = np.linalg.norm(axes, axis=1).prod()
            if lengths == 0 or abs(np.dot(*axes)) > 0.05 * lengths:
                raise ValueError("give the local x and z axes, non-zero and perpendicular")
        return axes

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        strengths = [self.U or 0, self.J or 0, *(self.F or ())]
        located = self.element is not None or self.atoms is not None
        rules = {
            "give U (or, for the slater interaction, F)": self.U is None and self.F is None,
            "give either F, or U and J": self.F is not None and (self.U, self.J) != (None, None),
            "F belongs to the slater interaction": (
                self.F is not None and self.interaction not in (None, "slater")
            ),
            "kappa belongs to the spin-orbital interaction": (
                self.kappa is not None and self.interaction != "spin-orbital"
            ),
            "the hubbard interaction has no J": bool(self.J) and self.interaction == "hubbard",
            "U, J and F must not be negative: an attraction leads to pairing, which the "
            "Gutzwiller state of gutz does not hold": min(strengths) < 0,
            "give either orbitals, or an element or atoms": located and self.orbitals is not None,
            "radial belongs to a shell of an element or of atoms": bool(self.radial)
            and not located,
            "a window is [lower edge, upper edge], in eV from the Fermi level": (
                self.window is not None and self.window[0] >= self.window[1]
            ),
            "a valence is [fewest, most] electrons, and needs two numbers or more": (
                self.valence is not None and self.valence[0] >= self.valence[1]
            ),
            "baths must be odd: the ghosts come in pairs, below and above the Fermi level": (
                self.baths % 2 == 0
            ),
            "give either symmetry or spherical": self.spherical and self.symmetry is not None,
            "a subshell needs l = 2": self.subshell is not None and self.l != 2,
            "an orbital is listed twice": len(set(self.orbitals or ())) < len(self.orbitals or ()),
            "give either moment or occupations": None not in (self.moment, self.occupations),
        }
        for message, broken in rules.items():
            if broken:
                raise ValueError(message)
        return self

    @property
    def moment_vector(self) -> Array:
        """The starting moment. A single number is along z."""
        return np.array(
            self.moment if isinstance(self.moment, tuple) else (0, 0, self.moment or 0.0)
        )

    @property
    def starts_polarized(self) -> bool:
        """Whether the stated starting state tells the spins apart."""
        differ = self.occupations and self.occupations[0] != self.occupations[-1]
        return bool(self.moment_vector.any() or differ)

    @property
    def physics(self) -> str:
        """Equal for two tables whose sites may be equivalent, if their starts are."""
        placing = {"element", "atoms", "orbitals", "axes", "occupations", "moment"}
        return self.model_dump_json(exclude=placing)
