"""Charge self-consistency: H ↦ Gutzwiller solution ↦ D ↦ H[D], with Pulay mixing of H.

Each iteration follows the solution of the last. Once H is nearly self-consistent, the whole search
for the ground state reviews that solution. If it finds another, the loop goes on from there, and
returns to the first should that prove lower after all.
"""

import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from gutz.arrays import Array
from gutz.engines.protocol import Engine, Evaluation
from gutz.lattice.basis import TightBinding
from gutz.solvers.charge.ghosts import follow_ghosts, seek_ghosts
from gutz.solvers.charge.mixing import Trial
from gutz.solvers.charge.review import review
from gutz.solvers.charge.screening import (
    FOR_RIVALS,
    IN_LOOP,
    as_in_loop,
    in_every_channel,
    joined,
    parted,
)
from gutz.solvers.charge.state import LoopState
from gutz.solvers.functional.functional import Functional
from gutz.solvers.functional.solution import Solution
from gutz.solvers.methods.idle_ghosts import is_too_warm
from gutz.solvers.methods.method import Method, Start
from gutz.solvers.search.descent import follow, refined
from gutz.solvers.search.ground_state import without_shells
from gutz.solvers.search.ranking import rank
from gutz.solvers.search.rivals import first_minimum, is_strongly_interacting
from gutz.system.problem import Problem
from gutz.system.system import System
from gutz.system.variant import Variant

# Far from self-consistency the Gutzwiller equations are solved to this share of the residual.
_RELATIVE_TOLERANCE = 1e-3
_LOOSEST = 1e-3
_WARM = 1e-2  # eV: the residual expected of a start from another run
_NOISE = 2e-6  # eV: the last digit of an energy that SIESTA prints
_REVIEW_BELOW = 0.05  # eV, of the residual
_MOST_RECOVERIES = 2
_SUSCEPTIBILITY = 0.5  # 1/eV: a site gains up to 0.2 times the squared residual in the oxides
_MOST_ATTEMPTS = 6  # iterations, for a new branch to fall below the old one


@dataclass(frozen=True)
class Iteration:
    """One pass, from the input `hamiltonian`.

    `residual` is the largest change of H in eV. `stuck` says that further passes are of no use.
    """

    system: System
    hamiltonian: Array
    solution: Solution
    density: Array
    evaluation: Evaluation
    energy: float
    residual: float
    converged: bool
    stuck: bool
    next: LoopState
    solve_seconds: float
    engine_seconds: float


def trace(system: System, first: Array, second: Array) -> float:
    """Σ_spin Tr H D."""
    return float(np.vdot(first, second).real) * system.spin.weight


@dataclass(frozen=True)
class ChargeLoop:
    """E = E_DFT[D] + <H_int> - E_dc, made stationary to `tolerance` in H.

    With `linearized`, the engine sees the uncorrelated density D0, and E_DFT[D] becomes
    E_DFT[D0] + Tr H[D0] (D - D0). Without `correlated`, the shells are left out.
    """

    engine: Engine
    systems: Callable[[Variant], System]
    method: Method
    tolerance: float
    linearized: bool = False
    correlated: bool = True

    def iterate(self, state: LoopState) -> Iterator[Iteration]:
        """Without end; the caller stops."""
        while True:
            iteration = self._step(state)
            yield iteration
            state = iteration.next

    def problem(self, hamiltonian: Array, variant: Variant) -> Problem:
        """The problem at one fixed H."""
        source = TightBinding(self.engine.basis, hamiltonian, spinors=self.engine.spin.spinors)
        return Problem(
            self.systems(variant), hamiltonian, source, partial(self.problem, hamiltonian)
        )

    def _step(self, state: LoopState) -> Iteration:
        began = time.perf_counter()
        warm = state.start is not None and np.isinf(state.residual)
        rough = min(_LOOSEST, _RELATIVE_TOLERANCE * (_WARM if warm else state.residual))
        state, solution, changed = self._solve(state, self.method.loosened(rough))
        futile = state.ghosts_sought and is_too_warm(solution.bands)
        if state.reviewed and state.residual < _REVIEW_BELOW and not state.ghosts_sought:
            again = solution.converged and solution.lattice.has_ghosts
            state, solution, changed = seek_ghosts(state, solution, self.method, changed)
            futile = again and not state.ghosts_sought
        system = self.systems(state.variant)
        density = system.real_space(solution.density(correlated=not self.linearized))
        solved = time.perf_counter()
        evaluation = self.engine.evaluate(density, parts=False)
        engine_seconds = time.perf_counter() - solved

        occupation = solution.lattice.shell_charges(solution.bands.occupation)
        potential = IN_LOOP.centred_on(solution)
        charges = in_every_channel(solution.lattice.plain, occupation)
        # A solve without screening equals a screened one whose n_in is its own n.
        given = joined(state.hamiltonian, potential if state.potential is None else state.potential)
        change = joined(system.symmetrize(evaluation.hamiltonian), potential) - given
        residual = float(abs(change).max())
        # A small residual from a rough D may be chance.
        settled = residual <= self.tolerance and min(rough, solution.error) <= self.tolerance / 10
        settled = settled and (state.ghosts_sought or not solution.phi)
        if settled and solution.phi:
            solution = refined(solution, self.method)
        energy = evaluation.total + solution.interaction_energy - solution.double_counting_energy
        energy += solution.constraint_energy + solution.spin_orbit_energy
        if self.linearized or settled:
            energy += trace(
                system, evaluation.hamiltonian, system.real_space(solution.density()) - density
            )

        free_energy, noise = energy - solution.bands.entropy_term, _NOISE + 3 * solution.error
        trial = Trial(given, change, joined(density, charges), free_energy, noise)
        following, stuck = self._next(replace(state, residual=residual), trial, solution, changed)
        return Iteration(
            system=system,
            hamiltonian=state.hamiltonian,
            solution=solution,
            density=density,
            evaluation=evaluation,
            energy=float(energy),
            residual=residual,
            converged=settled and solution.converged,
            stuck=stuck or futile,
            next=following,
            solve_seconds=time.perf_counter() - began - engine_seconds,
            engine_seconds=engine_seconds,
        )

    def _solve(self, state: LoopState, method: Method) -> tuple[LoopState, Solution, bool]:
        """The solution for the state's H, and whether it is on another branch than the last."""
        sites = sum(site.multiplicity for site in self.systems(state.variant).sites)
        if state.fallback is not None and _has_lost(state, state.fallback, sites):
            return self._solve(replace(state.fallback, reviewed=True), method)
        problem = self.problem(state.hamiltonian, state.variant)
        lattice = problem.system.lattice(state.hamiltonian, self.correlated)
        functional = Functional(lattice.with_smearing(state.smearing), state.held)
        if not lattice.sites:
            return state, without_shells(functional), False
        if state.baths > 1:
            return follow_ghosts(state, functional, method)
        steady = replace(method, cooling=False)
        start = state.start if state.start and state.start.fits(functional) else None
        if not state.mixer.trials and state.held is None and is_strongly_interacting(functional):
            potential = FOR_RIVALS.potential(lattice, _first_occupation(functional, start))
            solution = _nearest(functional.with_terms(FOR_RIVALS.term(potential)), start, steady)
            state = replace(state, potential=as_in_loop(potential, solution))
        else:
            terms = [] if state.potential is None else [IN_LOOP.term(state.potential)]
            solution = _nearest(functional.with_terms(*terms), start, steady)
        if state.reviewed or state.residual >= _REVIEW_BELOW:
            return state, solution, False
        return review(state, problem, functional, solution, method)

    def _next(
        self, state: LoopState, trial: Trial, solution: Solution, changed: bool
    ) -> tuple[LoopState, bool]:
        """The state with the trial in its history and a new H, and whether the mixer is stuck."""
        changed, state = changed or state.inherited, replace(state, inherited=False)
        mixer = state.mixer.moved_to(trial) if changed else state.mixer.remember(trial)
        stuck = mixer.is_stuck()
        if stuck and state.fallback is not None and not state.reviewed:
            return replace(state.fallback, reviewed=True), False
        if stuck and state.recoveries < _MOST_RECOVERIES:
            mixer, stuck = mixer.afresh(trial), False
            state = replace(state, recoveries=state.recoveries + 1)
        if mixer.trials[-1] is trial and solution.phi:
            energy = trial.free_energy + rank(solution, self.method) - solution.free_energy
            state = replace(state, start=Start.at(solution), energy=energy)
        hamiltonian, potential = parted(mixer.propose())
        needed = state.held is None and (state.potential is not None or mixer.setbacks > 0)
        following = replace(
            state, hamiltonian=hamiltonian, mixer=mixer, attempts=state.attempts + 1
        )
        return replace(following, potential=potential if needed else None), stuck


def _has_lost(state: LoopState, fallback: LoopState, sites: int) -> bool:
    """Whether a new branch lies above the old one, and has no time or room left to fall."""
    settled = state.residual < _REVIEW_BELOW or state.attempts >= _MOST_ATTEMPTS
    room = 0.0 if settled else _SUSCEPTIBILITY * sites * state.residual**2
    return state.energy - room > fallback.energy


def _nearest(functional: Functional, start: Start | None, method: Method) -> Solution:
    return follow(functional, start, method) if start else first_minimum(functional, method)


def _first_occupation(functional: Functional, start: Start | None) -> Array:
    """That of the start, or else of the bare bands."""
    if start is None:
        return functional.bare_occupation()
    functional, start = start.applied_to(functional)
    return functional.lattice.fill(start.renormalization, start.levels).occupation
