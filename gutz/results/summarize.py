"""From a solver's `Solution` to the parts of a `Result`."""

from collections.abc import Mapping
from importlib.metadata import PackageNotFoundError, version
from platform import python_version
from typing import Any

import numpy as np

from gutz.arrays import Array, dagger
from gutz.engines.protocol import Evaluation
from gutz.lattice.basis import TightBinding
from gutz.results.quasiparticles import Quasiparticles
from gutz.results.result import Energy, Shell, Structure
from gutz.site.observables import observe
from gutz.solvers.functional import Solution
from gutz.solvers.gauge import gauge_rotations
from gutz.system.system import System

_LOCALIZED = 1e-6  # Z
_PARTLY_FILLED = 0.01
_RARE = 1e-8


def versions(engine: Mapping[str, str]) -> dict[str, str]:
    """Of this program, the libraries that do its arithmetic, and the engine."""
    found = {"python": python_version()}
    for name in ("gutz", "numpy", "scipy", "spglib"):
        try:
            found[name] = version(name)
        except PackageNotFoundError:
            found[name] = "unknown"
    return found | dict(engine)


def energy(
    solution: Solution, total: float, split: Evaluation | None = None, model: bool = False
) -> Energy:
    """The energies; a model's kinetic energy is that of its hopping."""
    return Energy(
        total=total,
        free=total - solution.bands.entropy_term,
        kinetic=split.kinetic if split else solution.hopping_energy if model else None,
        xc=split.xc if split else None,
        atomic_electrostatic=total - split.kinetic - split.xc if split else None,
        interaction=float(solution.interaction_energy),
        double_counting=solution.double_counting_energy,
    )


def _diagonals(matrices: Array) -> list[list[float]]:
    return np.einsum("saa->sa", matrices[[0, -1]]).real.tolist()


def shells(system: System, solution: Solution) -> list[Shell]:
    """The result of each inequivalent shell."""
    bands, lattice = solution.bands, solution.bands.lattice
    atoms = system.basis and system.basis.atoms
    renormalization = lattice.visible(bands.renormalization)
    occupation = lattice.matrices(bands.occupation, lattice.hermitian)
    physical = lattice.matrices(solution.physical, lattice.hermitian)
    found = []
    for index, gauge in enumerate(gauge_rotations(lattice, bands.renormalization)):
        site, members = system.sites[index], system.orbits[index].members
        placement, axes = members[0]
        r, n0 = renormalization[index] @ dagger(gauge), gauge @ occupation[index] @ dagger(gauge)
        local, n = observe(site, solution.phi[index]), _diagonals(physical[index])
        located = [p.atom for p, _ in members if p.atom is not None]
        found.append(
            Shell(
                element=atoms.symbols[located[0]] if atoms and located else None,
                atoms=[int(atom) for atom in located] or None,
                indices=site.indices.tolist(),
                orbitals=list(placement.names),
                symmetry=site.group,
                axes=(axes.T.round(12) + 0.0).tolist() if placement.rotatable else None,
                parameters=site.space.parameters,
                Z=_diagonals(r @ dagger(r)),
                R=np.abs(_diagonals(r)).tolist(),
                n=n,
                n0=_diagonals(n0),
                charge_variance=local.charge_variance,
                S=local.spin,
                L=local.orbital,
                moment=sum(n[0]) - sum(n[1]),
                mott=_is_mott(r, physical[index]),
                multiplets=[entry for entry in local.multiplets if entry.probability > _RARE],
            )
        )
    return found


def _is_mott(renormalization: Array, occupation: Array) -> bool:
    """Whether some partly filled orbital has no quasiparticle weight."""
    weights, orbitals = np.linalg.eigh(renormalization @ dagger(renormalization))
    filling = np.einsum("sai,sab,sbi->si", orbitals.conj(), occupation, orbitals).real
    return bool(((weights < _LOCALIZED) & (abs(filling - 0.5) < 0.5 - _PARTLY_FILLED)).any())


def quasiparticles(
    system: System, solution: Solution, source: TightBinding | Array
) -> Quasiparticles:
    """The Hamiltonian of the bands, from H in real space or from its samples."""
    bands, lattice = solution.bands, solution.bands.lattice
    gauge = lattice.vector(gauge_rotations(lattice, bands.renormalization), lattice.general)
    rotation = lattice.embed(gauge, lattice.general, 1.0)
    levels = lattice.embed(bands.levels + solution.level_shift, lattice.hermitian)
    visible = lattice.vector(lattice.visible(bands.renormalization), lattice.general)
    sampled = not isinstance(source, TightBinding)
    return Quasiparticles(
        renormalization=lattice.embed(visible, lattice.general, 1.0) @ dagger(rotation),
        onsite=lattice.embed(lattice.onsite, lattice.hermitian),
        levels=rotation @ levels @ dagger(rotation) - solution.fermi_level * np.eye(lattice.size),
        frames=system.frames,
        first=system.first,
        model=source if isinstance(source, TightBinding) else None,
        samples=None if isinstance(source, TightBinding) else source,
        weights=system.weights if sampled else None,
    )


def common(system: System, solution: Solution) -> dict[str, Any]:
    """The fields of a `Result` that do not depend on where the Hamiltonian came from."""
    atoms = system.basis and system.basis.atoms
    structure = None
    if atoms:
        structure = Structure(
            atoms.get_chemical_symbols(),
            atoms.cell.array.tolist(),
            atoms.positions.tolist(),
            float(atoms.cell.volume),
        )
    return {
        "fermi_level": solution.fermi_level,
        "magnetization": solution.bands.magnetization,
        "shells": shells(system, solution),
        "method": solution.method,
        "electrons": system.electrons,
        "spin": "collinear" if solution.bands.lattice.spins == 2 else "nonmagnetic",
        "smearing": system.smearing,
        "kmesh": system.kmesh,
        "kpoints": len(system.weights),
        "structure": structure,
        "notes": list(system.notes),
    }
