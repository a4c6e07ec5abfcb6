"""The 32 crystallographic point groups as rational matrices, from their generators."""

from dataclasses import dataclass
from functools import cache

from flint import fmpq_mat

from multiplet.derive.linear import Matrix, diagonal, identity
from multiplet.derive.polynomials import harmonic_matrix
from multiplet.names import HEXAGONAL_GROUPS

_SIXFOLD = fmpq_mat([[1, -3, 0], [1, 1, 0], [0, 0, 2]]) / 2  # in (x, y/√3, z)
_FOURFOLD = fmpq_mat([[0, -1, 0], [1, 0, 0], [0, 0, 1]])

#: Rotations are active and anticlockwise.
OPERATIONS = {
    "i": diagonal([-1, -1, -1]),
    "C2x": diagonal([1, -1, -1]),
    "C2y": diagonal([-1, 1, -1]),
    "C2z": diagonal([-1, -1, 1]),
    "σxy": diagonal([1, 1, -1]),
    "σxz": diagonal([1, -1, 1]),
    "C3z": _SIXFOLD**2,
    "C4z": _FOURFOLD,
    "S4z": _FOURFOLD * diagonal([1, 1, -1]),
    "C6z": _SIXFOLD,
    "C3d": fmpq_mat([[0, 0, 1], [1, 0, 0], [0, 1, 0]]),  # about [111]
}

#: The generators fix the standard axes. The principal one comes first, then the secondary one.
GENERATORS = {
    "C1": "", "Ci": "i", "C2": "C2z", "Cs": "σxy", "C2h": "C2z i",
    "D2": "C2z C2x", "C2v": "C2z σxz", "D2h": "C2z C2x i",
    "C4": "C4z", "S4": "S4z", "C4h": "C4z i",
    "D4": "C4z C2x", "C4v": "C4z σxz", "D2d": "S4z C2x", "D4h": "C4z C2x i",
    "C3": "C3z", "S6": "C3z i", "D3": "C3z C2y", "C3v": "C3z σxz", "D3d": "C3z C2y i",
    "C6": "C6z", "C3h": "C3z σxy", "C6h": "C6z i",
    "D6": "C6z C2x", "C6v": "C6z σxz", "D3h": "C3z C2x σxy", "D6h": "C6z C2x i",
    "T": "C3d C2z", "Th": "C3d C2z i", "O": "C3d C4z", "Td": "C3d S4z", "Oh": "C3d C4z i",
}  # fmt: skip


@dataclass(frozen=True, eq=False)
class Group:
    """A point group. Element 0 is the identity, and element i + 1 is the product of generator
    ``steps[i][0]`` and the earlier element ``steps[i][1]``."""

    name: str
    stretch: int
    generators: tuple[str, ...]
    elements: tuple[Matrix, ...]
    steps: tuple[tuple[str, int], ...]

    def index(self, operation: str) -> int:
        """The position of one of the named `OPERATIONS`."""
        return self.elements.index(OPERATIONS[operation])


@cache
def point_group(name: str) -> Group:
    """Close the generators of a group under multiplication, breadth first."""
    generators = tuple(GENERATORS[name].split())
    elements, steps = [identity(3)], []
    for index, element in enumerate(elements):
        for generator in generators:
            if (product := OPERATIONS[generator] * element) not in elements:
                elements.append(product)
                steps.append((generator, index))
    stretch = 3 if name in HEXAGONAL_GROUPS else 1
    return Group(name, stretch, generators, tuple(elements), tuple(steps))


@cache
def _generator_matrix(generator: str, momentum: int, parity: int, stretch: int) -> Matrix:
    operation = OPERATIONS[generator]
    matrix = harmonic_matrix(operation, momentum, stretch)
    return matrix if parity == (-1) ** momentum else matrix * operation.det()


def representation(group: Group, momentum: int, parity: int) -> list[Matrix]:
    """The matrix of each element on the harmonics L, where inversion acts as `parity`."""
    matrices = [identity(2 * momentum + 1)]
    for generator, index in group.steps:
        step = _generator_matrix(generator, momentum, parity, group.stretch)
        matrices.append(step * matrices[index])
    return matrices
