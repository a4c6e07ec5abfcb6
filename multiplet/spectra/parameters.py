"""From named parameters to the coefficients of an ion's Hamiltonian."""

import math
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Real

from multiplet.algebra.crystal import field_parameters, spherical_components, wybourne_name
from multiplet.algebra.radial import convert_parameters, describe_sets, parameter_sets
from multiplet.errors import RequestError
from multiplet.ions import Configuration

#: A parameter that symmetry fixes may be given too, if it agrees to this relative error.
FIXED_TOLERANCE = 0.01


@dataclass(frozen=True)
class Couplings:
    """The F^k by name; ζ; the coefficients of C^k_q as field[k][q]; and Trees's α, β, γ."""

    slater: dict[str, float]
    zeta: float
    field: dict[int, dict[int, complex]]
    trees: tuple[float, float, float]


def _slater(configuration: Configuration, values: dict[str, float]) -> dict[str, float]:
    l = configuration.l
    if values:
        return {name: float(value) for name, value in convert_parameters(l, values).items()}
    if 2 <= configuration.electrons <= 4 * l:
        raise RequestError(f"{configuration} needs its Coulomb parameters: {describe_sets(l)}")
    return {}


def _field(l: int, group: str, values: Mapping[str, float]) -> dict[tuple[int, int], float]:
    """All Wybourne parameters by (k, q), from the independent ones."""
    allowed = field_parameters(l, group)
    field: dict[tuple[int, int], float] = defaultdict(float)
    for name in sorted(set(allowed) & set(values)):
        for key, weight in allowed[name].items():
            field[key] += float(weight) * values[name]
    return field


def _fixed_parameters(l: int, group: str) -> dict[str, tuple[str, float]]:
    """The parameters that follow from another: that one, and the ratio."""
    allowed = field_parameters(l, group)
    return {
        wybourne_name(*key): (name, float(weight))
        for name, field in allowed.items()
        for key, weight in field.items()
        if name != "Dq" and wybourne_name(*key) not in allowed
    }


def _check(
    configuration: Configuration, group: str, values: Mapping[str, float], known: list[str]
) -> None:
    fixed = _fixed_parameters(configuration.l, group)
    for name, value in values.items():
        if not isinstance(value, Real) or not math.fabs(value) < 1e100:
            raise RequestError(f"{name} must be a finite real number below 1e100, not {value!r}")
        if name not in known and name not in fixed:
            hint = "; a crystal field needs a point group" if group == "O3" else ""
            raise RequestError(
                f"{configuration} in {group} has no parameter {name!r}: "
                f"its parameters are {', '.join(known)}{hint}"
            )
    for name, (lead, ratio) in fixed.items():
        expected = ratio * values.get(lead, 0)
        if not math.isclose(values.get(name, expected), expected, rel_tol=FIXED_TOLERANCE):
            raise RequestError(
                f"{group} fixes {name} = {ratio:.5f} {lead} = {expected:g}, not {values[name]:g}: "
                f"give {lead} alone, or take a lower group"
            )


def read_couplings(
    configuration: Configuration, group: str, values: Mapping[str, float]
) -> Couplings:
    """Check named parameters against the shell and the group, and convert them."""
    l = configuration.l
    coulomb = [name for names in parameter_sets(l).values() for name in names]
    extra = ["zeta", "alpha", "beta", "gamma"][: (0, 2, 2, 4)[l]]
    _check(configuration, group, values, [*coulomb, *extra, *field_parameters(l, group)])
    field: dict[int, dict[int, complex]] = defaultdict(lambda: defaultdict(complex))
    for (rank, q), value in _field(l, group, values).items():
        for component, weight in spherical_components(rank, q).items():
            field[rank][component] += value * complex(weight)
    return Couplings(
        slater=_slater(configuration, {k: v for k, v in values.items() if k in coulomb}),
        zeta=values.get("zeta", 0),
        field={rank: dict(components) for rank, components in field.items()},
        trees=(values.get("alpha", 0), values.get("beta", 0), values.get("gamma", 0)),
    )
