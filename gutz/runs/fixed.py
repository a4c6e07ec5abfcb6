"""Runs at a fixed Hamiltonian."""

import time

from gutz.results import summarize
from gutz.results.restart import Restart
from gutz.results.result import Result
from gutz.runs.job import Job, passed_on
from gutz.solvers.functional import Functional, Method
from gutz.solvers.starts import bare_occupation
from gutz.solvers.strategy import search
from gutz.system.fixed import Problem


def run_fixed(job: Job, problem: Problem) -> Result:
    """Solve a problem, and describe its lowest solution."""
    solver, system = job.settings.solver, problem.system
    system.build_operators()
    began = time.perf_counter()
    functional = Functional(problem.lattice())
    if solver.hold_n0:
        functional = Functional(functional.lattice, held=bare_occupation(functional))
    method = Method(
        solver.method, solver.tolerance, solver.max_iterations, solver.lanczos_vectors, job.record
    )
    solution = search(functional, method, job.restart.start)
    job.solve_seconds = time.perf_counter() - began
    total = solution.free_energy + solution.bands.entropy_term
    return Result(
        **summarize.common(system, solution),
        converged=bool(solution.converged),
        iterations=solution.iterations,
        engine_calls=0,
        energy=summarize.energy(solution, total, model=system.basis is None),
        residual=float(solution.error),
        linearization=None,
        grid=None,
        history=job.history,
        input=job.tables,
        versions=summarize.versions({}),
        _quasiparticles=summarize.quasiparticles(system, solution, problem.source),
        _restart=Restart(passed_on(solution)),
        timings=job.timings,
    )
