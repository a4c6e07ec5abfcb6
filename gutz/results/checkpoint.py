"""The state of a charge loop on disk, from which a killed run goes on."""

from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from gutz.engines.protocol import Engine
from gutz.errors import InputError
from gutz.results.container import Json, read_tree, write_tree
from gutz.results.result import Step
from gutz.results.storage import start_tree, tree_start
from gutz.results.summarize import versions
from gutz.solvers.charge_loop import LoopState
from gutz.solvers.mixing import Pulay, Trial


@dataclass(frozen=True)
class Checkpoint:
    """The checkpoint file of one input and its engine."""

    path: Path
    tables: dict[str, Any]
    engine: Engine

    def write(self, state: LoopState, history: list[Step]) -> None:
        """Replace the file, atomically."""
        tree = {
            "input": Json(self.tables),
            "versions": Json(versions(self.engine.versions)),
            "history": Json([asdict(step) for step in history]),
            "initial_hamiltonian": self.engine.initial_hamiltonian,
            "hamiltonian": state.hamiltonian,
            "trials": {str(index): vars(trial) for index, trial in enumerate(state.mixer.trials)},
            "radius": state.mixer.radius,
            "start": state.start and start_tree(state.start),
            "held": state.held,
        }
        write_tree(self.path, "checkpoint", tree)

    def read(self, mixer: Pulay, notes: list[str]) -> tuple[LoopState, list[Step]] | None:
        """The stored state, if there is one that belongs to this Hamiltonian."""
        if not self.path.exists():
            return None
        try:
            tree = read_tree(self.path, "checkpoint")
            trials = tuple(Trial(**tree["trials"][str(i)]) for i in range(len(tree["trials"])))
        except (InputError, KeyError) as error:
            notes.append(f"started afresh: the checkpoint cannot be read ({error})")
            return None
        stored, initial = tree["initial_hamiltonian"], self.engine.initial_hamiltonian
        if stored.shape != initial.shape or not np.allclose(stored, initial, rtol=0, atol=1e-6):
            notes.append("started afresh: the engine's files have changed since the checkpoint")
            return None
        mixer = replace(mixer, trials=trials, radius=float(tree["radius"]))
        history = [Step(**step) for step in tree["history"]]
        notes.append(f"resumed from a checkpoint after iteration {len(history)}")
        start, residual = tree_start(tree.get("start")), history[-1].residual
        return LoopState(tree["hamiltonian"], mixer, start, tree.get("held"), residual), history
