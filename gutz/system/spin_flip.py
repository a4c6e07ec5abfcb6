"""The operation that, with an exchange of the spins, keeps an antiferromagnet.

Without it, rounding errors grow into a net moment where that mode is soft, and the charge loop
spends its iterations on them.
"""

from dataclasses import replace

import numpy as np

from gutz.arrays import Array
from gutz.inputs.schema import SolverTable
from gutz.lattice.space_group import Operation, crystal_operations
from gutz.system.build import choose_mesh
from gutz.system.system import System


def with_spin_flip(system: System, hamiltonian: Array, solver: SolverTable) -> System:
    """The system with the flip, if this starting H[spin, R] and all shells have one."""
    basis, tolerance = system.basis, solver.symmetry_tolerance
    placements = [placement for orbit in system.orbits for placement, _ in orbit.members]
    oriented = any(
        p.table.occupations or p.table.symmetry or p.fixed_axes is not None for p in placements
    )
    if basis is None or basis.atoms is None or not system.group or not solver.symmetry or oriented:
        return system
    splitting = hamiltonian[0] - hamiltonian[-1]
    home = np.flatnonzero(~basis.translations.any(1))[0]
    levels = splitting[home].diagonal()
    if min(levels.max(), -levels.min()) < 2 * tolerance:
        return system
    colors = [
        (
            tag,
            [
                p.table.model_copy(update={"moment": None}).physics
                for p in placements
                if p.atom == a
            ],
        )
        for a, tag in enumerate(basis.atoms.get_tags())
    ]
    mesh = choose_mesh(solver, system.kmesh)

    def flips(operation: Operation) -> bool:
        return (
            abs(operation.transform(splitting[home]).diagonal() + levels).max() < tolerance
            and mesh.is_invariant(operation.reciprocal)
            and abs(operation.image(basis, hamiltonian)[::-1] - hamiltonian).max() < tolerance
        )

    if (flip := next(filter(flips, crystal_operations(basis, colors)), None)) is None:
        return system
    note = "the sublattices' moments are kept opposite, as they start"
    return replace(system, flip=flip, notes=(*system.notes, note))
