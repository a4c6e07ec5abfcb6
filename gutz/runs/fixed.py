"""Runs at a fixed Hamiltonian: from files, of a model, or given as an array."""

import time
from dataclasses import replace

import numpy as np

from gutz.arrays import Array
from gutz.engines import models
from gutz.engines.files import is_wannier90, read_hamiltonian
from gutz.errors import InputError
from gutz.inputs.schema import HamiltonianTable, ModelTable
from gutz.lattice.basis import TightBinding
from gutz.lattice.quasiparticles import Lattice
from gutz.results import summarize
from gutz.results.restart import Restart
from gutz.results.result import Result
from gutz.runs.job import Job, passed_on
from gutz.solvers.functional import Functional, Method
from gutz.solvers.starts import bare_occupation
from gutz.solvers.strategy import search
from gutz.system import limits
from gutz.system.build import (
    DEFAULT_SMEARING,
    choose_mesh,
    periodic_system,
    sampled_system,
    with_spins,
)
from gutz.system.placement import place_in_basis, place_in_model
from gutz.system.system import System


def run_files(job: Job, table: HamiltonianTable) -> Result:
    """Solve a Hamiltonian of SIESTA or Wannier90."""
    model = read_hamiltonian(table.file)
    basis = replace(model.basis, electrons=table.electrons or model.basis.electrons)
    model = TightBinding(basis, with_spins(model.hamiltonian, job.settings.spins))
    system = periodic_system(model, job.settings, is_wannier90(table.file))
    began = time.perf_counter()
    return _solve(job, system, system.lattice(model.hamiltonian), model, began)


def run_model(job: Job, table: ModelTable) -> Result:
    """Solve a model lattice."""
    solver = job.settings.solver
    placements = place_in_model(job.settings.shell, table.orbitals, table.sites)
    size, kmesh, source = table.orbitals * table.sites, None, None
    if table.lattice == "bethe":
        count = models.bethe_points(table, solver.smearing or DEFAULT_SMEARING)
        limits.check_mesh(count, count, size, 2)
        samples, weights = models.bethe_samples(table, count)
    else:
        dimension = models.DIMENSIONS[table.lattice]
        if np.ndim(solver.kmesh or ()) == 1 and solver.kmesh:
            sizes = (*solver.kmesh[:dimension], 1, 1)[:3]
            if min(np.ravel(sizes)[:dimension]) < 2:
                raise InputError(
                    f"kmesh: a {table.lattice} lattice needs {dimension} sizes above 1"
                )
            solver = solver.model_copy(update={"kmesh": sizes})
        mesh = choose_mesh(solver, models.DEFAULT_KMESH[table.lattice])
        limits.check_mesh(mesh.count, mesh.count / 2**dimension, size, 2)
        samples, weights = models.hypercubic_samples(table, mesh.points)
        kmesh, source = mesh.size, models.hypercubic_tight_binding(table)
    samples = with_spins(samples, job.settings.spins)
    system = sampled_system(samples, weights, table.electrons, placements, solver)
    began = time.perf_counter()
    system = replace(system, kmesh=kmesh)
    return _solve(job, system, system.lattice(samples), source or samples, began, model=True)


def run_samples(job: Job, samples: Array, weights: Array, electrons: float) -> Result:
    """Solve an orthonormal H(k), (spins, k, n, n)."""
    samples, size = with_spins(samples, job.settings.spins), samples.shape[-1]
    shells = job.settings.shell
    if all(shell.orbitals is None for shell in shells):
        placements = place_in_model(shells, size, 1)
    else:
        placements = place_in_basis(shells, None, size)
    system = sampled_system(samples, weights, electrons, placements, job.settings.solver)
    began = time.perf_counter()
    return _solve(job, system, system.lattice(samples), samples, began, model=True)


def _solve(
    job: Job,
    system: System,
    lattice: Lattice,
    source: TightBinding | Array,
    began: float,
    model: bool = False,
) -> Result:
    solver, functional = job.settings.solver, Functional(lattice)
    if solver.hold_n0:
        functional = Functional(lattice, held=bare_occupation(functional))
    method = Method(
        solver.method, solver.tolerance, solver.max_iterations, solver.lanczos_vectors, job.record
    )
    solution = search(functional, method, job.restart.start)
    job.solve_seconds = time.perf_counter() - began
    parts = summarize.common(system, solution)
    total = solution.free_energy + solution.bands.entropy_term
    return Result(
        **parts,
        converged=bool(solution.converged),
        iterations=solution.iterations,
        engine_calls=0,
        energy=summarize.energy(solution, total, model=model),
        residual=float(solution.error),
        linearization=None,
        grid=None,
        history=job.history,
        input=job.tables,
        versions=summarize.versions({}),
        _quasiparticles=summarize.quasiparticles(system, solution, source),
        _restart=Restart(passed_on(solution)),
        timings=job.timings,
    )
