"""The site group where no atoms are known: the largest that keeps the site's local matrices."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np

from gutz.arrays import Array
from gutz.errors import InputError
from gutz.inputs.schema import SolverTable
from gutz.site import point_group
from gutz.system.crystal_symmetry import Orbit, local_representation
from gutz.system.local_terms import make_interaction
from gutz.system.placement import Placement


def starting_potential(placements: Sequence[Placement], spins: int, size: int) -> Array:
    """An on-site potential (spins, n, n) with the symmetry of the stated starting states."""
    potential = np.zeros((spins, size, size))
    for placement in placements:
        if (start := placement.starting_state(spins)) is not None:
            potential[:, placement.indices[:, None], placement.indices] = -10 * start
    return potential


def local_moments(hamiltonian: Array, weights: Array, placement: Placement) -> Array:
    """The first three moments of the local density of states, each scaled to an energy."""
    frame = placement.frame(placement.fixed_axes)[:, placement.subset]
    orbitals = np.eye(hamiltonian.shape[-1])[:, placement.indices] @ frame
    once = hamiltonian @ orbitals
    center = np.einsum("k,skia,ia->", weights, once, orbitals).real / len(frame.T) / len(once)
    once = once - center * orbitals
    twice = hamiltonian @ once - center * once
    first, second, third = (
        np.einsum("k,skia,skib->sab", weights, np.broadcast_to(bra, ket.shape).conj(), ket)
        for bra, ket in ((orbitals, once), (once, once), (once, twice))
    )
    width = max(np.sqrt(np.einsum("saa->sa", second).real.mean()), 1e-3)
    return np.concatenate([first, second / (2 * width), third / (3 * width**2)])


def local_symmetry(
    placement: Placement, moments: Array, solver: SolverTable
) -> tuple[Orbit, list[str]]:
    """The shell as an orbit of its own, and notes on the symmetry found."""
    stated = placement.table.symmetry or (None if solver.symmetry else "C1")
    axes = np.eye(3) if placement.fixed_axes is None else placement.fixed_axes
    tolerance = solver.symmetry_tolerance
    notes: list[str] = []
    where = f"the orbitals {sorted(placement.indices.tolist())}"
    if placement.l is None:
        if stated not in (None, "C1"):
            raise InputError(f"symmetry = '{stated}' needs the shell's l")
        group, matrices = _relabellings(placement, moments, -1.0 if stated else tolerance)
    elif stated:
        group, matrices = stated, local_representation(placement, stated)
        if (error := _change(matrices, moments)) > tolerance:
            raise InputError(
                f"{where} do not have the stated symmetry {stated}: the Hamiltonian, the subshell "
                f"or a starting state breaks it by {error:.2g} eV, and solver.symmetry_tolerance "
                f"is {tolerance:g}"
            )
    else:
        for group in point_group.by_size():
            matrices = local_representation(placement, group)
            error = _change(matrices, moments)
            if error <= tolerance and make_interaction(placement).is_invariant(matrices):
                break
            if tolerance < error < 30 * tolerance and not notes and group != "O3":
                notes.append(f"{where} break {group} by {error:.2g} eV, so it is not used")
    if (error := _change(matrices, moments)) > 1e-5:
        notes.append(f"{where} are symmetric within {error:.1e} eV")
    return Orbit(((placement, axes),), group, matrices), notes


def _change(matrices: Array, moments: Array) -> float:
    """How much the moments change; at least 1 if a rotation leads out of the subshell."""
    moments = np.concatenate([moments, [4 * np.eye(moments.shape[-1])]])
    moved = matrices[:, None] @ moments @ matrices[:, None].swapaxes(-1, -2)
    return float(abs(moved - moments).max())


def _relabellings(placement: Placement, moments: Array, tolerance: float) -> tuple[str, Array]:
    """For unnamed orbitals: the changes of sign and the exchanges that keep the moments.

    They restrict R and λ. Φ has no spatial symmetry, except that five orbitals which do not mix
    take the signs of a d shell in D2h.
    """
    unit = np.eye(len(placement.indices))
    normals = [*unit, *((a + s * b) / 2**0.5 for a, b in combinations(unit, 2) for s in (1, -1))]
    mirrors = [(unit - 2 * np.outer(normal, normal)).round() for normal in normals]
    kept = [mirror for mirror in mirrors if _change(mirror[None], moments) <= tolerance]
    unmixed = all(_change(mirror[None], moments) <= tolerance for mirror in mirrors[: len(unit)])
    return "D2h" if unmixed and len(unit) == 5 else "C1", np.array([unit, *kept])
