"""From a Hamiltonian and the input's settings to a `System`."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from gutz.arrays import Array, dagger
from gutz.errors import InputError
from gutz.inputs.schema import Settings, SolverTable
from gutz.lattice.basis import Basis, TightBinding
from gutz.lattice.kmesh import Mesh, make_mesh
from gutz.lattice.orthogonalization import orthonormalize
from gutz.lattice.space_group import radial_shells
from gutz.system import limits
from gutz.system.crystal_symmetry import crystal_symmetry
from gutz.system.local_symmetry import local_moments, local_symmetry, starting_potential
from gutz.system.placement import Placement, place_in_basis
from gutz.system.system import System, check_electrons, local_frames, make_sites

DEFAULT_SMEARING = 0.05  # eV
_KMESH_LENGTH = 32.0  # Å: the default mesh is that of a supercell at least this thick
_KMESH_WITHOUT_CELL = (12, 12, 12)


def with_spins(hamiltonian: Array, spins: int | None) -> Array:
    """H with the number of spin channels that the input asks for."""
    if spins == 1 and (splitting := abs(hamiltonian[0] - hamiltonian[-1]).max()) > 1e-6:
        raise InputError(
            f'spin = "nonmagnetic", but the spins of this Hamiltonian differ by {splitting:.2g} eV'
        )
    return hamiltonian if spins in (None, len(hamiltonian)) else hamiltonian[[0] * (spins or 1)]


def choose_mesh(solver: SolverTable, default: object) -> Mesh:
    """The input's mesh or the default one, if it fits in memory."""
    mesh = make_mesh(solver.kmesh or default)
    limits.check_mesh(mesh.count)
    even = mesh.supercell.diagonal() % 2 == 0
    return replace(mesh, shift=even / 2) if solver.kshift else mesh


def sampled_system(
    hamiltonian: Array,
    weights: Array,
    electrons: float | None,
    placements: Sequence[Placement],
    solver: SolverTable,
    real: bool = False,
) -> System:
    """For an orthonormal H(k) without atoms. `real` says that time reversal has halved the mesh."""
    spins, size = len(hamiltonian), hamiltonian.shape[-1]
    electrons = check_electrons(electrons, size)
    # A site feels its neighbours' starting states too.
    probe = hamiltonian + starting_potential(placements, spins, size)[:, None]
    moments = [local_moments(probe, weights, placement) for placement in placements]
    real = real or all(abs(part.imag).max() < 1e-9 for part in moments)
    orbits, notes = [], []
    for placement, part in zip(placements, moments, strict=True):
        limits.check_shell(len(placement.subset))
        orbit, found = local_symmetry(placement, part.real if real else part, solver)
        orbits.append(orbit)
        notes += found
    sites, averaged = make_sites(orbits, size, spins, real)
    return System(
        weights=weights,
        electrons=electrons,
        smearing=solver.smearing or DEFAULT_SMEARING,
        sites=sites,
        orbits=tuple(orbits),
        frames=local_frames(orbits, size),
        notes=(*notes, *averaged),
        first=np.zeros(0, int),
    )


def periodic_system(model: TightBinding, settings: Settings, wannier90: bool = False) -> System:
    """For H[spin, R]. With atoms and whole shells, the space group reduces the mesh."""
    basis, solver = model.basis, settings.solver
    spins, size = len(model.hamiltonian), model.hamiltonian.shape[-1]
    electrons = check_electrons(basis.electrons, size)
    placements = place_in_basis(settings.shell, basis, size, wannier90)
    mesh = choose_mesh(solver, _default_kmesh(basis))
    real = np.isrealobj(model.hamiltonian)
    group, rotations = None, np.eye(3, dtype=int)[None]
    if basis.atoms and basis.orbitals and real and all(p.atom is not None for p in placements):
        group, orbits, notes = crystal_symmetry(model, placements, mesh, solver)
        rotations = np.unique([operation.reciprocal for operation in group.operations], axis=0)
    limits.check_mesh(mesh.count, mesh.count / max(len(rotations), 2), size, spins)
    kpoints, weights = mesh.wedge(rotations, time_reversal=real and solver.symmetry)
    first, orthonormal = _taken_first(basis, placements, solver), None
    if group is not None and basis.overlap is not None:
        basis = replace(basis, overlap=group.symmetrize(basis, basis.overlap[None])[0])
    if basis.overlap is not None:
        orthonormal = orthonormalize(basis.to_reciprocal(basis.overlap, kpoints), first)
    if group is None:
        hamiltonian = basis.to_reciprocal(model.hamiltonian, kpoints)
        if orthonormal is not None:
            hamiltonian = dagger(orthonormal) @ hamiltonian @ orthonormal
        system = sampled_system(hamiltonian, weights, electrons, placements, solver, real)
    else:
        sites, averaged = make_sites(orbits, size, spins, real)
        smearing, frames = solver.smearing or DEFAULT_SMEARING, local_frames(orbits, size)
        system = System(
            weights, electrons, smearing, sites, tuple(orbits), frames, (*notes, *averaged), first
        )
    return replace(
        system,
        first=first,
        kmesh=mesh.size,
        basis=basis,
        kpoints=kpoints,
        orthonormal=orthonormal,
        group=group,
    )


def _default_kmesh(basis: Basis) -> Sequence[int]:
    if basis.atoms is None:
        return _KMESH_WITHOUT_CELL
    sizes = _KMESH_LENGTH * basis.atoms.cell.reciprocal().lengths()
    return [max(1, 2 * round(size / 2)) for size in sizes]


def _taken_first(basis: Basis, placements: Sequence[Placement], solver: SolverTable) -> Array:
    """The correlated shells if they are orthonormalised first; none for Löwdin."""
    kinds = [key[:2] for key in radial_shells(basis)]
    shared = any(kinds.count((p.atom, p.l)) > 1 for p in placements)  # type: ignore[arg-type]
    projection = solver.projection or ("correlated-first" if shared else "lowdin")
    chosen = placements if projection == "correlated-first" else ()
    return np.array([index for placement in chosen for index in placement.indices], int)
