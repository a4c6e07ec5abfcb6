"""Runs at a fixed Hamiltonian."""

import time
from functools import partial

from gutz.results import summarize
from gutz.results.restart import Restart
from gutz.results.result import Result
from gutz.runs.job import Job
from gutz.runs.notes import sampling_notes, state_notes
from gutz.runs.preparation import prepared
from gutz.runs.warm_start import first_smearing, ghost_start, start_from
from gutz.solvers.functional.functional import Functional
from gutz.solvers.methods.method import Method
from gutz.solvers.search.audit import objection
from gutz.solvers.search.found import Found
from gutz.solvers.search.ghosts.ground_state import with_ghosts
from gutz.solvers.search.ghosts.phases import most_baths
from gutz.solvers.search.ground_state import ground_state
from gutz.system.problem import Problem


def run_fixed(job: Job, problem: Problem) -> Result:
    """Solve a problem, and describe its lowest solution."""
    return describe(job, solve_fixed(job, problem))


def solve_fixed(job: Job, problem: Problem) -> Found:
    """The ground state. The job gets the steps, the time and any objection."""
    solver = job.settings.solver
    problem = prepared(problem, solver.method)
    began = time.perf_counter()
    method = Method(
        name=solver.method,
        tolerance=solver.tolerance,
        max_iterations=solver.max_iterations,
        lanczos_vectors=solver.lanczos_vectors,
        cooling=solver.smearing is None,
        watch=job.record,
        pulse=job.pulse,
    )
    lattice = problem.lattice()
    held = Functional(lattice).bare_occupation() if solver.hold_n0 else None
    start = start_from(job.earlier, lattice, job.notes)
    if method.cooling:
        lattice = lattice.with_smearing(first_smearing(job.earlier, start))
    found = ground_state(problem, Functional(lattice, held), method, start)
    job.objection = objection(found.problem.system, found.solution, method)
    if job.objection is None and most_baths(found.solution) > 1:
        found = with_ghosts(found, method, partial(ghost_start, job.earlier))
        job.objection = objection(found.problem.system, found.solution, method)
    job.solve_seconds = time.perf_counter() - began
    return found


def describe(job: Job, found: Found) -> Result:
    """The result for a ground state."""
    system, solution, cooling = (
        found.problem.system,
        found.solution,
        job.settings.solver.smearing is None,
    )
    total = solution.free_energy + solution.bands.entropy_term
    notes = [*system.notes, *sampling_notes(system, solution, cooling), *found.notes]
    return Result(
        **summarize.common(found.problem, solution),
        converged=bool(solution.converged and job.objection is None),
        iterations=solution.iterations,
        engine_calls=0,
        energy=summarize.energy(solution, total, model=system.basis is None),
        residual=float(solution.error),
        linearization=None,
        grid=None,
        notes=[*notes, *state_notes(system, solution), *filter(None, [job.objection]), *job.notes],
        history=job.history,
        input=job.tables,
        versions=summarize.versions({}),
        _restart=Restart(),
        timings=job.timings,
    )
