"""The examples of the manual run, and its links and reference tables are whole."""

import os
import re
import shutil
import subprocess
import sys
from dataclasses import fields
from importlib.util import find_spec
from pathlib import Path

import pytest

import gutz
from gutz.inputs import schema
from gutz.inputs.gpaw import GpawTable
from gutz.inputs.shell import ShellTable
from gutz.inputs.siesta import SiestaTable
from gutz.results import result

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(python|console|toml title=\S+)\n(.*?)^```", re.MULTILINE | re.DOTALL)
LONG = ("forces.md", "new-ion.md", "plots.md", "scans.md", "tutorial.md")
WITH_EXAMPLES = [
    pytest.param(page, marks=[pytest.mark.slow] * (page.name in LONG))
    for page in PAGES
    if BLOCK.search(page.read_text())
]


@pytest.mark.skipif(not find_spec("gpaw"), reason="needs the gpaw extra")
@pytest.mark.parametrize("page", WITH_EXAMPLES, ids=lambda page: page.name)
def test_examples_run(page, tmp_path):
    """In order: a titled TOML block is saved, and each Python block continues the one before."""
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    shutil.copytree(ROOT / "tests" / "data", tmp_path / "tests" / "data")
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    steps, program = [], ""
    for kind, text in BLOCK.findall(page.read_text()):
        if kind == "console":
            lines = text.replace("\\\n", " ").splitlines()
            steps += [line[2:] for line in lines if line.startswith("$ ")]
        elif kind == "python":
            program += text
        else:
            (tmp_path / kind.partition("=")[2]).write_text(text)
    scripts = [["bash", "-ec", "\n".join(steps)], [sys.executable, "-c", program]]
    for script in scripts:
        done = subprocess.run(
            script, cwd=tmp_path, env=os.environ | {"PATH": path}, capture_output=True, text=True
        )
        assert done.returncode == 0, done.stdout[-2000:] + done.stderr[-2000:]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text())
    assert [target for target in targets if not (page.parent / target).exists()] == []
    assert page.name in ("README.md", *re.findall(r"docs/([\w-]+\.md)", PAGES[0].read_text()))


def test_every_key_and_public_name_is_documented():
    tables = (schema.HamiltonianTable, schema.ModelTable, schema.SolverTable, ShellTable)
    records = (result.Result, result.Energy, result.Shell, result.Timings)
    names = {
        "input.md": [key for table in tables for key in table.model_fields],
        "gpaw.md": GpawTable.model_fields,
        "siesta.md": SiestaTable.model_fields,
        "results.md": [f.name for r in records for f in fields(r) if not f.name.startswith("_")],
        "python.md": gutz.__all__,
    }
    for page, keys in names.items():
        text = (ROOT / "docs" / page).read_text()
        assert [key for key in keys if not re.search(rf"`([\w.]+\.)?{key}\b", text)] == [], page
