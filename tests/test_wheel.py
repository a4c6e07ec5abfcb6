"""A built wheel holds all that a run needs."""

import json
import os
import subprocess
import sys
import zipfile
from pathlib import Path

ROOT = Path(__file__).parents[1]
PROGRAM = """
import json, sys, gutz, multiplet
from gutz.cli.init import init
from pathlib import Path
init(Path("iron.toml"))
result = gutz.run("iron.toml", overrides={"gpaw": None, "hamiltonian.file": sys.argv[1]})
files = [gutz.__file__, multiplet.__file__]
print(json.dumps([*files, result.shells[0].parameters, "sympy" in sys.modules]))
"""


def test_the_wheel_runs_outside_the_checkout_from_its_own_tables(tmp_path):
    build = [sys.executable, "-m", "build", "--wheel", "--no-isolation", "--outdir", tmp_path, ROOT]
    subprocess.run(build, check=True, capture_output=True)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(tmp_path / "site")
    environment = {"PYTHONPATH": str(tmp_path / "site"), "MULTIPLET_CACHE": str(tmp_path / "cache")}
    data = ROOT / "tests" / "data" / "fe-siesta4" / "ferromagnetic" / "Fe.TSHS"
    done = subprocess.run(
        [sys.executable, "-c", PROGRAM, data],
        cwd=tmp_path,
        env=os.environ | environment,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    *files, parameters, derived = json.loads(done.stdout.splitlines()[-1])
    assert all(Path(file).is_relative_to(tmp_path) for file in files)
    assert (parameters, derived) == (2716, False)
