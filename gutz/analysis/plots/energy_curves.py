"""The points and the fitted curve of an equation of state, ready to be drawn."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal, Self

import numpy as np
from ase.eos import birchmurnaghan
from ase.units import GPa
from pydantic import BaseModel, ConfigDict, PositiveFloat, ValidationError, model_validator

from gutz.arrays import Array
from gutz.errors import InputError


@dataclass(frozen=True, eq=False)
class EnergyCurve:
    """In Å³, eV from the chosen zero, and μB per cell, by rising volume; the modulus is in GPa.

    `fit` is (2, points): volumes and energies. Where there is no fit it has no points, and
    `minimum` is None.
    """

    volumes: Array
    energies: Array
    magnetizations: Array
    fit: Array
    minimum: tuple[float, float] | None
    lattice_constant: float | None
    bulk_modulus: float | None


class _Stored(BaseModel):
    """What a figure needs of an eos.json."""

    model_config = ConfigDict(allow_inf_nan=False)

    format: Literal["gutz-eos"]
    format_version: Literal[1]
    volumes: list[PositiveFloat]
    energies: list[float]
    magnetizations: list[float | None] | None = None
    volume: PositiveFloat | None = None
    energy: float | None = None
    lattice_constant: float | None = None
    bulk_modulus: float | None = None
    bulk_modulus_derivative: float | None = None

    @model_validator(mode="after")
    def _same_lengths(self) -> Self:
        lists = (self.energies, self.magnetizations or self.energies)
        if not self.volumes or any(len(values) != len(self.volumes) for values in lists):
            raise ValueError("it needs volumes, and an energy and a magnetization for each")
        return self

    @property
    def lowest(self) -> float:
        return min(self.energies) if self.energy is None else self.energy


def energy_curves(curves: Sequence[Mapping[str, Any]], common_zero: bool) -> list[EnergyCurve]:
    """Each measured from its own minimum, or all from the lowest one."""
    stored = [checked_curve(curve, f"curve {index}") for index, curve in enumerate(curves, 1)]
    lowest = min(entry.lowest for entry in stored)
    return [_curve(entry, lowest if common_zero else entry.lowest) for entry in stored]


def checked_curve(curve: Any, name: str) -> _Stored:
    """The contents of an eos.json, or an error that speaks of them as `name`."""
    try:
        return _Stored.model_validate(curve)
    except ValidationError as error:
        first = error.errors()[0]
        reason = ": ".join(
            [*map(str, first["loc"][:1]), first["msg"].removeprefix("Value error, ")]
        )
        raise InputError(f"{name} is not an equation of state from gutz eos ({reason})") from None


def _curve(stored: _Stored, zero: float) -> EnergyCurve:
    order = np.argsort(stored.volumes)
    volumes = np.array(stored.volumes)[order]
    moments = np.array(stored.magnetizations or [None] * len(order), float)
    fit, minimum = np.zeros((2, 0)), None
    modulus, slope = stored.bulk_modulus, stored.bulk_modulus_derivative
    if stored.volume and stored.energy is not None and modulus is not None and slope is not None:
        minimum = stored.volume, stored.energy - zero
        margin = 0.03 * np.ptp(volumes)
        low, high = min(volumes[0], stored.volume), max(volumes[-1], stored.volume)
        fine = np.linspace(low - margin, high + margin, 200)
        fit = np.array([fine, birchmurnaghan(fine, minimum[1], modulus * GPa, slope, minimum[0])])
    energies = np.array(stored.energies)[order] - zero
    return EnergyCurve(
        volumes, energies, moments[order], fit, minimum, stored.lattice_constant, modulus
    )
