"""Carries out tasks in the order of their warm starts, and skips those that are stored."""

from collections.abc import Callable, Sequence
from concurrent.futures import FIRST_COMPLETED, CancelledError, Future, wait
from concurrent.futures.process import BrokenProcessPool
from dataclasses import dataclass, field
from pathlib import Path

from gutz.analysis.batch.task import Outcome, Task, failure, perform, stored_outcome
from gutz.analysis.batch.workers import Workers
from gutz.errors import GutzError, InputError


@dataclass
class Runner:
    """Tasks run in subfolders of `folder`. Without `workers` only stored results are taken.

    `finished` is called with each task's name and outcome, which `outcomes` keeps too.
    """

    folder: Path
    workers: Workers | None
    finished: Callable[[str, Outcome], None]
    outcomes: dict[str, Outcome] = field(default_factory=dict)
    _starts: dict[str | None, Path | None] = field(default_factory=dict)

    def run(self, tasks: Sequence[Task]) -> None:
        """Each task must come after the one it starts from, in this call or an earlier one."""
        waiting = []
        for task in tasks:
            if stored := stored_outcome(task.folder(self.folder)):
                self._record(task, stored)
            elif self.workers is None:
                self._record(task, Outcome("pending"))
            else:
                waiting.append(task)
        if self.workers is not None:
            self._work(waiting, self.workers)

    def _work(self, waiting: list[Task], workers: Workers) -> None:
        running: dict[Future[Outcome], Task] = {}
        while waiting or running:
            ready = [task for task in waiting if task.after is None or task.after in self.outcomes]
            for task in ready[: workers.limit - len(running)]:
                waiting.remove(task)
                folder, start = task.folder(self.folder), self._starts.get(task.after)
                running[workers.submit(perform, task.settings, folder, start)] = task
            assert running, "a task waits for one that does not exist"
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                self._record(running.pop(future), _outcome(future))

    def _record(self, task: Task, outcome: Outcome) -> None:
        """A task without a result passes on the start that it had itself."""
        self._starts[task.name] = (
            outcome.path if outcome.converged else self._starts.get(task.after)
        )
        self.outcomes[task.name] = outcome
        self.finished(task.name, outcome)


def _outcome(future: Future[Outcome]) -> Outcome:
    try:
        outcome = future.result()
    except CancelledError:
        raise GutzError("the cluster was lost; the same command goes on from here") from None
    except BrokenProcessPool:
        return failure(GutzError("its worker died, perhaps for lack of memory"))
    except Exception as error:  # such as Dask's KilledWorker
        return failure(error)
    if outcome.path and not outcome.path.exists():
        raise InputError(f"a worker wrote {outcome.path}, unseen here: use a folder that all share")
    return outcome
