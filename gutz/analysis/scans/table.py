"""A scan's results, as ``scan.json`` and ``scan.csv``."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from gutz.analysis.batch.files import header, write_document, write_text
from gutz.analysis.batch.task import Outcome
from gutz.analysis.csv_text import csv_text
from gutz.analysis.scans.grid import Point, as_text
from gutz.errors import SaveError
from gutz.solvers.search.found import FOLLOWS_THE_START


@dataclass(frozen=True)
class Scan:
    """The points with their outcomes by name. A point without one has not run yet."""

    folder: Path
    points: Sequence[Point]
    outcomes: Mapping[str, Outcome]

    @property
    def rows(self) -> list[tuple[Point, Outcome]]:
        """In the order of the grid."""
        pending = Outcome("pending")
        return [(point, self.outcomes.get(point.task.name, pending)) for point in self.points]

    @property
    def converged(self) -> list[dict[str, Any]]:
        """The summaries of the points that have converged."""
        return [found.summary for _, found in self.rows if found.converged and found.summary]

    @property
    def warnings(self) -> list[str]:
        """What makes the points hard to compare."""
        grids = {str(summary["grid"]) for summary in self.converged}
        volumes = {run["structure"]["volume"] for run in self.converged if run["structure"]}
        scanned = any(key.lower().endswith(".grid") for key in self.points[0].values)
        found = []
        if len(grids) > 1 and len(volumes) > 1 and not scanned:
            found.append(
                "the real-space grid changes with the volume, which makes E(V) jump: set grid"
            )
        defaults = [
            run for run in self.converged if "smearing" not in run["input"].get("solver", {})
        ]
        if len(chosen := {run["smearing"] for run in defaults}) > 1:
            found.append(
                "the default smearing differs between the points, which makes the free energy "
                f"jump: for one curve, set solver.smearing = {min(chosen):g}"
            )
        if count := sum(FOLLOWS_THE_START in " ".join(run["notes"]) for run in self.converged):
            found.append(
                f"at {count} of the points the phase {FOLLOWS_THE_START} though another lies "
                "lower; their notes say by how much"
            )
        return found

    def to_dict(self) -> dict[str, Any]:
        """The contents of ``scan.json``."""
        points = [
            {
                "values": point.values,
                "fingerprint": point.task.fingerprint,
                "status": outcome.status,
                "error": outcome.error,
                "result": outcome.summary,
            }
            for point, outcome in self.rows
        ]
        return header("scan") | {
            "keys": list(self.points[0].values),
            "converged": len(self.converged) == len(self.points),
            "warnings": self.warnings,
            "points": points,
        }

    def write(self) -> None:
        """Replace both files."""
        try:
            write_document(self.folder / "scan.json", self.to_dict())
            write_text(self.folder / "scan.csv", self._csv())
        except SaveError as error:
            raise SaveError(str(error), self) from None

    def _csv(self) -> str:
        """Only a converged point has numbers, so that no other is plotted by mistake."""
        rows = []
        for point, outcome in self.rows:
            row = {key: _cell(value) for key, value in point.values.items()}
            row["status"] = outcome.status
            if outcome.converged and outcome.summary:
                row |= _numbers(outcome.summary)
            row["result"] = outcome.path.parent.name if outcome.path else ""
            row["error"] = " ".join((outcome.error or "").split())
            rows.append(row)
        last = ["result", "error"]
        columns = [*dict.fromkeys(name for row in rows for name in row if name not in last), *last]
        return csv_text([columns, *([row.get(name, "") for name in columns] for row in rows)])


def _cell(value: Any) -> Any:
    """A scanned value. A number stays one."""
    if isinstance(value, float):
        return int(value) if as_text(value).lstrip("-").isdecimal() else value
    return value if type(value) is int else as_text(value)


def _numbers(summary: dict[str, Any]) -> dict[str, Any]:
    """Named by their place in the result's JSON. What does not apply is left out."""
    found = {f"energy.{name}": value for name, value in summary["energy"].items()}
    found |= {name: summary[name] for name in ("magnetization", "fermi_level", "iterations")}
    found["volume"] = summary["structure"] and summary["structure"]["volume"]
    for index, shell in enumerate(summary["shells"]):
        for name in ("charge_variance", "S", "L", "moment"):
            found[f"shells.{index}.{name}"] = shell[name]
        if summary["spinors"]:
            found |= _of_spinors(shell, f"shells.{index}")
        for name in ("Z", "n", "n0"):
            for spin, values in zip(("up", "down"), shell[name], strict=True):
                for orbital, value in zip(shell["orbitals"], values, strict=True):
                    found[f"shells.{index}.{name}.{spin}.{orbital}"] = value
    found |= {name: summary[name] for name in ("gap", "phase", "smearing")}
    return {name: value for name, value in found.items() if value is not None}


def _of_spinors(shell: dict[str, Any], place: str) -> dict[str, Any]:
    found = {f"{place}.J_squared": shell["J_squared"]}
    for name in ("spin_moment", "orbital_moment"):
        found |= {
            f"{place}.{name}.{axis}": x for axis, x in zip("xyz", shell[name] or (), strict=False)
        }
    for index, channel in enumerate(shell["channels"]):
        found |= {f"{place}.channels.{index}.{name}": channel[name] for name in ("label", "Z", "n")}
    return found
