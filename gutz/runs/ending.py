"""From the last iteration of a charge loop to its `Result`."""

import math
import time
from dataclasses import dataclass, replace

from gutz.engines.protocol import Engine, Evaluation, Slopes
from gutz.errors import EngineError
from gutz.results import summarize
from gutz.results.restart import Restart
from gutz.results.result import Result
from gutz.runs.job import Job
from gutz.runs.notes import sampling_notes, state_notes
from gutz.solvers.charge.forces import Derivatives, derivatives
from gutz.solvers.charge.linearization import linearization
from gutz.solvers.charge.loop import ChargeLoop, Iteration, trace
from gutz.solvers.charge.screening import screened
from gutz.solvers.search.audit import ghost_objection, objection

_SAME_ENERGY = 1e-4  # eV


@dataclass(frozen=True)
class Ending:
    """Where a loop stopped. `settled` says whether plain DFT converged, if that came first."""

    loop: ChargeLoop
    last: Iteration
    settled: bool


def conclude(job: Job, ending: Ending) -> Result:
    """Audit the state, and describe it. Only a converged one gets its forces and stress."""
    loop, last, solver = ending.loop, ending.last, job.settings.solver
    engine, system, solution = loop.engine, last.system, last.solution
    if last.converged and solution.phi:
        job.objection = objection(system, screened(solution), loop.method)
    elif last.stuck:
        job.objection = ghost_objection(solution, loop.method) or job.objection
    converged = bool(last.converged and ending.settled and job.objection is None)
    began, found = time.perf_counter(), None
    if converged and (solver.forces or solver.stress):
        found = derivatives(engine, last, solver.forces, solver.stress)
    split, errors = _with_parts(engine, last, found.slopes if found else None), None
    if loop.linearized:
        split, errors = linearization(engine, replace(last, evaluation=split))
    job.engine_seconds += time.perf_counter() - began
    notes = [
        *engine.notes,
        *system.notes,
        *sampling_notes(system, solution, loop.method.cooling),
        *last.next.notes,
    ]
    notes += [*state_notes(system, solution), *filter(None, [job.objection]), *job.notes]
    result = Result(
        **summarize.common(loop.problem(last.hamiltonian, system.variant), solution),
        converged=converged,
        iterations=len(job.history),
        engine_calls=engine.calls,
        energy=summarize.energy(solution, last.energy, split),
        residual=last.residual if solution.converged else max(last.residual, float(solution.error)),
        linearization=errors,
        grid=[int(points) for points in engine.grid],
        notes=notes,
        history=job.history,
        input=job.tables,
        versions=summarize.versions(engine.versions),
        _restart=Restart.of(engine, (last.next if converged else last).hamiltonian, system.variant),
        timings=job.timings,
    )
    return with_derivatives(result, found) if found else result


def with_derivatives(result: Result, found: Derivatives) -> Result:
    """The result with those that were found, and any that it had."""
    return replace(
        result,
        forces=result.forces if found.forces is None else (found.forces + 0.0).tolist(),
        stress=result.stress if found.stress is None else (found.stress + 0.0).tolist(),
    )


def _with_parts(engine: Engine, last: Iteration, slopes: Slopes | None) -> Evaluation:
    """The last evaluation with the parts of its energy. If that takes a call, it checks it too."""
    known = last.evaluation
    if not math.isnan(known.kinetic):
        return known
    if slopes is None or math.isnan(slopes.kinetic):
        whole = engine.evaluate(last.density)
    else:  # those are of the refined solution
        refinement = last.system.real_space(last.solution.density()) - last.density
        total = slopes.total - trace(last.system, known.hamiltonian, refinement)
        whole = Evaluation(known.hamiltonian, total, slopes.kinetic, slopes.xc)
    if (error := abs(whole.total - known.total)) > _SAME_ENERGY:
        raise EngineError(
            f"a new SIESTA gives an energy {error:.2g} eV from that of the one that served the "
            "steps: set siesta.server = false"
        )
    return whole
