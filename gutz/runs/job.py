"""One run's settings, and its record of steps and time."""

import time
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from gutz.inputs.reader import as_tables
from gutz.inputs.schema import Settings
from gutz.lattice.quasiparticles import Bands
from gutz.results.restart import Restart
from gutz.results.result import Result, Step, Timings
from gutz.solvers.functional import Solution
from gutz.solvers.gauge import smallest_renormalization
from gutz.solvers.starts import Start

Callback = Callable[[Step], None]
# A state this close to R = 0, or to no moment, would hold the next run there.
_LOCALIZED = 0.1
_NONMAGNETIC = 0.05


@dataclass
class Job:
    """`restart` is what an earlier result passes on."""

    settings: Settings
    restart: Restart = field(default_factory=Restart)
    callback: Callback | None = None
    history: list[Step] = field(default_factory=list)
    solve_seconds: float = 0.0
    engine_seconds: float = 0.0
    began: float = field(default_factory=time.perf_counter)

    @property
    def tables(self) -> dict[str, Any]:
        """The input, as it is stored."""
        return as_tables(self.settings)

    @property
    def timings(self) -> Timings:
        """The times so far."""
        return Timings(self.solve_seconds, self.engine_seconds, time.perf_counter() - self.began)

    def record(
        self, stage: str, bands: Bands, residual: float, energy: float | None = None
    ) -> None:
        """Add a step to the history, and report it."""
        weight = smallest_renormalization(bands) ** 2 if bands.lattice.sites else None
        step = Step(
            len(self.history) + 1, stage, float(residual), energy, bands.magnetization, weight
        )
        self.history.append(step)
        if self.callback:
            self.callback(step)


def passed_on(solution: Solution) -> Start | None:
    """The start that a solution leaves for another run."""
    start = Start.at(solution)
    if start is None or smallest_renormalization(solution.bands) < _LOCALIZED:
        return None
    return Start(start.renormalization, start.levels, start.phi, onsite=start.onsite)


def taken_over(result: Result | None) -> Restart:
    """What a run takes from an earlier result."""
    if result is None or not result.converged:
        return Restart()
    moments = [result.magnetization, *(shell.moment for shell in result.shells)]
    collapsed = result.spin == "collinear" and max(map(abs, moments)) < _NONMAGNETIC
    return Restart() if collapsed else result._restart
