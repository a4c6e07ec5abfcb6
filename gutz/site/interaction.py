"""The local interactions, each as H = e N + ½ Σ U_abcd c†_aσ c†_bσ' c_dσ' c_cσ."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, reduce

import numpy as np
from scipy import sparse

import multiplet
from gutz.arrays import Array
from gutz.site import fock

F4_OVER_F2 = 0.625
_F_SHELL_RATIOS = (0.668, 0.494)  # F4 / F2 and F6 / F2


@dataclass(frozen=True, eq=False)
class Interaction:
    """A real, spin-rotation invariant operator: ``level`` (M, M) and ``tensor`` (M, M, M, M)."""

    level: Array
    tensor: Array

    def __add__(self, other: "Interaction") -> "Interaction":
        return Interaction(self.level + other.level, self.tensor + other.tensor)

    def __rmul__(self, factor: float) -> "Interaction":
        return Interaction(factor * self.level, factor * self.tensor)

    @cached_property
    def matrix(self) -> sparse.csr_array:
        """The operator on the Fock space."""
        level = fock.one_body(self.level)
        return fock.two_body(self.tensor) + fock.both_spins(level, level)

    @cached_property
    def with_spin(self) -> Array:
        """The tensor over all spin-orbitals."""
        unit, size = np.eye(2), 2 * len(self.level)
        return np.einsum("abcd,su,tv->satbucvd", self.tensor, unit, unit).reshape((size,) * 4)

    @cached_property
    def is_isotropic(self) -> bool:
        """Whether, on a whole shell, it commutes with all rotations."""
        generic = np.tensordot(
            [0.7, -0.4, 1.1], multiplet.angular_momentum(len(self.level) // 2), 1
        )
        angles, axes = np.linalg.eigh(generic)
        turned = self.rotated(((axes * np.exp(1j * angles)) @ axes.conj().T).real)
        return np.allclose(turned.tensor, self.tensor) and np.allclose(turned.level, self.level)

    def restricted(self, orbitals: Sequence[int]) -> "Interaction":
        """The part that acts within some of the orbitals."""
        return Interaction(
            self.level[np.ix_(*[orbitals] * 2)], self.tensor[np.ix_(*[orbitals] * 4)]
        )

    def rotated(self, rotation: Array) -> "Interaction":
        """The same operator in the orbitals that are the columns of `rotation`."""
        tensor = self.tensor
        for _ in range(4):
            tensor = np.tensordot(tensor, rotation, (0, 0))
        return Interaction(rotation.T @ self.level @ rotation, tensor)

    def is_invariant(self, rotations: Array) -> bool:
        """Whether each of these orthogonal matrices leaves the tensor as it is."""
        return all(np.allclose(self.rotated(g).tensor, self.tensor, atol=1e-8) for g in rotations)

    def averaged(self, rotations: Array) -> "Interaction":
        """The part that they leave as it is. It is meant for a few orbitals."""

        def invariant(array: Array) -> Array:
            mean = np.mean([reduce(np.kron, [g] * array.ndim) for g in rotations], axis=0)
            values, vectors = np.linalg.eigh(mean + mean.T)
            kept = vectors[:, values > 2 - 1e-9]
            return (kept @ (array.ravel() @ kept)).reshape(array.shape)

        if self.is_invariant(rotations):
            return self
        return Interaction(invariant(self.level), invariant(self.tensor))

    def pair_energies(self) -> tuple[float, float]:
        """The mean repulsion of two electrons of the same spin, and of opposite spins."""
        size = len(self.level)
        direct, exchange = np.einsum("abab", self.tensor), np.einsum("abba", self.tensor)
        opposite = direct / size**2
        return (direct - exchange) / (size * (size - 1)) if size > 1 else opposite, opposite


def _product(size: int, pattern: str) -> Interaction:
    one = np.eye(size)
    factors = [one] * (pattern.count(",") + 1)
    return Interaction(0 * one, np.einsum(f"{pattern}->abcd", *factors))


def number(size: int) -> Interaction:
    """N."""
    return Interaction(np.eye(size), np.zeros((size,) * 4))


def electron_pairs(size: int) -> Interaction:
    """N (N - 1) / 2."""
    return _product(size, "ac,bd")


def double_occupancy(size: int) -> Interaction:
    """Σ_a n_a↑ n_a↓."""
    return _product(size, "ab,bc,cd")


def spin_squared(size: int) -> Interaction:
    """S², from s_i·s_j = -1/4 - ½ (exchange of the orbitals of i and j)."""
    return 0.75 * number(size) + -0.5 * electron_pairs(size) + -1 * _product(size, "ad,bc")


def orbital_squared(l: int) -> Interaction:
    """L² of a whole shell."""
    momentum = multiplet.angular_momentum(l)
    tensor = 2 * np.einsum("xac,xbd->abcd", momentum, momentum).real
    return Interaction(l * (l + 1) * np.eye(2 * l + 1), tensor)


def slater_integrals(l: int, U: float, J: float) -> tuple[float, ...]:
    """F0, F2, …

    J is F2 / 5 for p, (F2 + F4) / 14 for d, and (286 F2 + 195 F4 + 250 F6) / 6435 for f.
    """
    if l == 3:
        f2 = 6435 * J / (286 + 195 * _F_SHELL_RATIOS[0] + 250 * _F_SHELL_RATIOS[1])
        return U, f2, _F_SHELL_RATIOS[0] * f2, _F_SHELL_RATIOS[1] * f2
    f2 = 14 * J / (1 + F4_OVER_F2)
    return ((U,), (U, 5 * J), (U, f2, F4_OVER_F2 * f2))[l]


def slater(l: int, integrals: Sequence[float]) -> Interaction:
    """The full multipole expansion."""
    angular = multiplet.coulomb_tensors(l)
    tensor = np.sum([value * angular[2 * k] for k, value in enumerate(integrals)], axis=0)
    return Interaction(np.zeros((2 * l + 1,) * 2), tensor)


def kanamori(size: int, U: float, J: float) -> Interaction:
    """U within an orbital and U - 2J between two, with spin flip and pair hopping."""
    exchange = _product(size, "ad,bc") + _product(size, "ab,cd")
    return (U - 2 * J) * electron_pairs(size) + J * exchange


def _hund(size: int) -> Interaction:
    """S² - 3N/4 + N (N - 1) / 4."""
    return spin_squared(size) + -0.75 * number(size) + 0.5 * electron_pairs(size)


def spin(size: int, U: float, J: float) -> Interaction:
    """U N(N-1)/2 - J M/(M+1) [S² - 3N/4 + N(N-1)/4 + N(N-1)/2M], with M = 2l + 1."""
    bracket = _hund(size) + (1 / size) * electron_pairs(size)
    return U * electron_pairs(size) + (-J * size / (size + 1)) * bracket


def spin_simplified(size: int, U: float, J: float) -> Interaction:
    """U N(N-1)/2 - J [S² - 3N/4 + N(N-1)/4 + Σ_a n_a↑ n_a↓]."""
    return U * electron_pairs(size) + -J * (_hund(size) + double_occupancy(size))


def spin_orbital(l: int, U: float, J: float, kappa: float) -> Interaction:
    """U N(N-1)/2 - J S² - κ L²."""
    size = 2 * l + 1
    return U * electron_pairs(size) + -J * spin_squared(size) + -kappa * orbital_squared(l)
