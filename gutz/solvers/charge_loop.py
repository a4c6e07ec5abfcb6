"""Charge self-consistency: H ↦ Gutzwiller solution ↦ D ↦ H[D], with Pulay mixing of H."""

import time
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from gutz.arrays import Array
from gutz.engines.protocol import Engine, Evaluation
from gutz.solvers.functional import Functional, Method, Solution
from gutz.solvers.mixing import Pulay, Trial
from gutz.solvers.starts import Start
from gutz.solvers.strategy import solve
from gutz.system.system import System

# Far from self-consistency the Gutzwiller equations are solved to this share of the residual.
_RELATIVE_TOLERANCE = 1e-3
_LOOSEST = 1e-3
_WARM = 1e-2  # eV: the residual expected of a start from another run
_NOISE = 2e-6  # eV: the last digit of an energy that SIESTA prints


@dataclass(frozen=True)
class LoopState:
    """All that the next iteration needs. `held` is the n0 to hold, once it is known."""

    hamiltonian: Array
    mixer: Pulay
    start: Start | None = None
    held: Array | None = None
    residual: float = np.inf


@dataclass(frozen=True)
class Iteration:
    """One pass, from the input `hamiltonian`. `residual` is the largest change of H in eV."""

    hamiltonian: Array
    solution: Solution
    evaluation: Evaluation
    energy: float
    residual: float
    converged: bool
    next: LoopState
    solve_seconds: float
    engine_seconds: float


def trace(first: Array, second: Array) -> float:
    """Σ_spin Tr H D."""
    return float(np.vdot(first, second)) * 2 / len(first)


def charge_loop(
    engine: Engine,
    system: System,
    method: Method,
    state: LoopState,
    tolerance: float,
    linearized: bool = False,
    correlated: bool = True,
) -> Iterator[Iteration]:
    """Iterate without end; the caller stops.

    E = E_DFT[D] + <H_int> - E_dc. With `linearized`, the engine sees the uncorrelated density D0,
    and E_DFT[D] becomes E_DFT[D0] + Tr H[D0] (D - D0).
    """
    while True:
        began = time.perf_counter()
        functional = Functional(system.lattice(state.hamiltonian, correlated), state.held)
        warm = state.start is not None and np.isinf(state.residual)
        rough = min(_LOOSEST, _RELATIVE_TOLERANCE * (_WARM if warm else state.residual))
        loosened = replace(method, tolerance=max(rough, method.tolerance))
        solution = solve(functional, loosened, state.start)
        density = system.real_space(solution.density(correlated=not linearized))
        solved = time.perf_counter()
        evaluation = engine.evaluate(density)
        evaluated = time.perf_counter()

        change = system.symmetrize(evaluation.hamiltonian) - state.hamiltonian
        residual = float(abs(change).max())
        # A small residual from a rough D may be chance.
        settled = residual <= tolerance and min(rough, solution.error) <= tolerance / 10
        if settled and system.sites and correlated:
            solution = solve(functional, method, Start.at(solution))
        energy = evaluation.total + solution.interaction_energy - solution.double_counting_energy
        if linearized or settled:
            energy += trace(evaluation.hamiltonian, system.real_space(solution.density()) - density)

        free_energy, noise = energy - solution.bands.entropy_term, _NOISE + 3 * solution.error
        mixer = state.mixer.remember(Trial(state.hamiltonian, change, density, free_energy, noise))
        following = LoopState(mixer.propose(), mixer, Start.at(solution), state.held, residual)
        engine_seconds = evaluated - solved
        yield Iteration(
            hamiltonian=state.hamiltonian,
            solution=solution,
            evaluation=evaluation,
            energy=float(energy),
            residual=residual,
            converged=settled and solution.converged,
            next=following,
            solve_seconds=time.perf_counter() - began - engine_seconds,
            engine_seconds=engine_seconds,
        )
        state = following
