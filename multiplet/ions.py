"""From ``d5`` or ``Fe3+`` to a shell and its number of electrons."""

import re
from dataclasses import dataclass

from multiplet.errors import RequestError
from multiplet.names import SHELLS, shell_momentum

#: First and last atomic number of each block, its shell, and the electrons that do not count.
_BLOCKS = (
    *((core + 1, core + 2, "s", core) for core in (0, 2, 10, 18, 36, 54, 86)),
    *((core + 1, core + 6, "p", core) for core in (4, 12, 30, 48, 80)),
    (21, 30, "d", 18),
    (39, 48, "d", 36),
    (72, 80, "d", 68),
    (57, 71, "f", 54),
    (89, 103, "f", 86),
)


@dataclass(frozen=True)
class Configuration:
    """lⁿ."""

    l: int
    electrons: int

    def __post_init__(self) -> None:
        if not 0 <= self.electrons <= 4 * self.l + 2:
            raise RequestError(
                f"no configuration {self}: "
                f"the {self.shell} shell holds 0 to {4 * self.l + 2} electrons"
            )

    def __str__(self) -> str:
        return f"{self.shell}{self.electrons}"

    @property
    def shell(self) -> str:
        """The letter of l."""
        return SHELLS[self.l]

    @property
    def parity(self) -> int:
        """The eigenvalue of inversion."""
        return -1 if self.l * self.electrons % 2 else 1


def _ion(name: str, element: str, charge: int) -> Configuration:
    from ase.data import atomic_numbers

    number = atomic_numbers.get(element, 0)
    block = next((block for block in _BLOCKS if block[0] <= number <= block[1]), None)
    if block is None:
        raise RequestError(f"unknown element {element!r} in {name!r}; shells are lower case: d5")
    shell, electrons = block[2], number - block[3] - charge
    if shell in "df" and charge < (1 if shell == "d" else 2):
        raise RequestError(
            f"{name} has electrons outside its {shell} shell: give a cation such as "
            f"{element}3+, or a configuration such as {shell}3"
        )
    if shell == "p" and electrons in (-1, -2):
        shell, electrons = "s", electrons + 2
    try:
        return Configuration(shell_momentum(shell), electrons)
    except RequestError:
        raise RequestError(
            f"{name} would have {electrons} electrons in its {shell} shell"
        ) from None


def parse_configuration(name: str) -> Configuration:
    """Read ``d5``, ``3d5`` or an ion such as ``Fe3+``, ``Cu+`` or ``O-``.

    A cation of the d or f block has all its valence electrons in that shell, as in a crystal.
    """
    if match := re.fullmatch(r"[1-7]?([a-z])\^?(\d{1,4})", name):
        return Configuration(shell_momentum(match[1]), int(match[2]))
    if match := re.fullmatch(r"([A-Z][a-z]?)(?:(\d{0,2})([+-]))?", name):
        charge = int(match[3] + (match[2] or "1")) if match[3] else 0
        return _ion(name, match[1], charge)
    raise RequestError(
        f"cannot read {name!r}: give a configuration such as d5 or an ion such as Fe3+"
    )
