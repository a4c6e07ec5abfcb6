"""Charge self-consistent runs on a DFT engine."""

import time
from dataclasses import replace
from pathlib import Path

from gutz.engines.protocol import Engine
from gutz.inputs.schema import Input
from gutz.lattice.basis import TightBinding
from gutz.results import summarize
from gutz.results.checkpoint import Checkpoint
from gutz.results.restart import Restart
from gutz.results.result import Result
from gutz.runs.job import Job, passed_on
from gutz.solvers.charge_loop import Iteration, LoopState, charge_loop
from gutz.solvers.functional import Functional, Method
from gutz.solvers.linearization import linearization
from gutz.solvers.mixing import Pulay
from gutz.solvers.starts import bare_occupation
from gutz.system.build import periodic_system
from gutz.system.spin_flip import with_spin_flip
from gutz.system.system import System

_MOST_ITERATIONS = 80
# An engine's H starts from spherical atoms, so little but its grid can break the symmetry.
_GRID_ASYMMETRY = 0.05  # eV


def open_engine(settings: Input, folder: Path) -> Engine:
    """Set up the input's engine. SIESTA works in `folder`."""
    if settings.gpaw is not None:
        from gutz.engines.gpaw import open_gpaw

        return open_gpaw(settings.gpaw, settings.spins)
    from gutz.engines.siesta import open_siesta

    assert settings.siesta is not None
    return open_siesta(settings.siesta, settings.spins, folder)


def run_engine(job: Job, engine: Engine, checkpoint_path: Path | None = None) -> Result:
    """Iterate to self-consistency, going on from the checkpoint if there is one."""
    solver = job.settings.solver.with_defaults(
        kmesh=engine.kmesh, smearing=engine.smearing, symmetry_tolerance=_GRID_ASYMMETRY
    )
    settings = job.settings.model_copy(update={"solver": solver})
    system = periodic_system(TightBinding(engine.basis, engine.initial_hamiltonian), settings)
    initial = system.with_starting_moments(engine.initial_hamiltonian)
    system = with_spin_flip(system, initial, solver)
    system.build_operators()
    checkpoint = Checkpoint(checkpoint_path, job.tables, engine) if checkpoint_path else None
    mixer = Pulay(solver.mixing or Pulay.weight, downhill=solver.functional == "full")
    notes = list(system.notes)
    first = job.restart.hamiltonian(engine)
    state = LoopState(
        system.symmetrize(initial if first is None else first), mixer, job.restart.start
    )
    if checkpoint and (stored := checkpoint.read(mixer, notes)):
        state, job.history = stored

    settled = True
    if solver.hold_n0 and system.sites and state.held is None:
        plain = _converge(job, engine, system, state, checkpoint, correlated=False)
        settled, checkpoint = plain.converged, checkpoint if plain.converged else None
        held = bare_occupation(Functional(system.lattice(plain.hamiltonian)))
        state = LoopState(plain.hamiltonian, mixer, job.restart.start, held)
    last = _converge(job, engine, system, state, checkpoint, correlated=True)

    split, errors = last.evaluation, None
    if solver.functional == "linearized":
        began = time.perf_counter()
        split, errors = linearization(engine, system, last)
        job.engine_seconds += time.perf_counter() - began
    solution, potential = last.solution, last.hamiltonian - engine.initial_hamiltonian
    model = TightBinding(engine.basis, last.hamiltonian)
    return Result(
        **summarize.common(replace(system, notes=tuple(notes)), solution),
        converged=bool(last.converged and settled),
        iterations=len(job.history),
        engine_calls=engine.calls,
        energy=summarize.energy(solution, last.energy, split),
        residual=last.residual if solution.converged else max(last.residual, float(solution.error)),
        linearization=errors,
        grid=[int(points) for points in engine.grid],
        history=job.history,
        input=job.tables,
        versions=summarize.versions(engine.versions),
        _quasiparticles=summarize.quasiparticles(system, solution, model),
        _restart=Restart(passed_on(solution), engine.basis.translations, potential),
        timings=job.timings,
    )


def _limit(job: Job) -> int:
    return job.settings.solver.max_iterations or _MOST_ITERATIONS


def _converge(
    job: Job,
    engine: Engine,
    system: System,
    state: LoopState,
    checkpoint: Checkpoint | None,
    correlated: bool,
) -> Iteration:
    solver = job.settings.solver
    method = Method(solver.method, solver.tolerance, lanczos_vectors=solver.lanczos_vectors)
    linearized = solver.functional == "linearized"
    loop = charge_loop(
        engine, system, method, state, solver.charge_tolerance, linearized, correlated
    )
    stage = "charge" if correlated and system.sites else "dft"
    while True:
        step = next(loop)
        job.solve_seconds += step.solve_seconds
        job.engine_seconds += step.engine_seconds
        job.record(stage, step.solution.bands, step.residual, step.energy)
        if step.converged:
            return step
        if checkpoint:
            checkpoint.write(step.next, job.history)
        if len(job.history) >= _limit(job):
            return step
