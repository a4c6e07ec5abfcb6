import copy
import json
import os
import subprocess
import sys
from fractions import Fraction
from random import Random

import pytest
from hypothesis import given
from hypothesis import strategies as st

from multiplet.checks.suite import table_properties, verify
from multiplet.derive.catalogue import derive_table, shipped_table_names
from multiplet.errors import TableError
from multiplet.storage import files
from multiplet.storage.files import read_table, stored_names, table_path, write_table
from multiplet.storage.lookup import cached_table, load_table, shipped_folder


def build(*arguments, **settings):
    command = [sys.executable, "-m", "multiplet", "build", *map(str, arguments)]
    subprocess.run(command, check=True, env=os.environ | settings)


def test_shipped_tables_are_not_stale(tmp_path):
    """If this fails after a deliberate change: multiplet build --out tables."""
    build("--out", tmp_path, PYTHONHASHSEED="random")
    assert stored_names(shipped_folder()) == stored_names(tmp_path) == sorted(shipped_table_names())
    for name in stored_names(tmp_path):
        fresh, shipped = (table_path(f, name).read_bytes() for f in (tmp_path, shipped_folder()))
        assert fresh == shipped, name
    assert sum(path.stat().st_size for path in shipped_folder().rglob("*")) < 10e6


@pytest.mark.slow
def test_shipped_tables_pass_every_check():
    report = verify(shipped_folder(), seed=1, samples=3)
    assert report.failures == ()
    assert report.passed["equals a fresh derivation"] == len(shipped_table_names())


@pytest.mark.parametrize("n", [2, 3, 4, pytest.param(11, marks=pytest.mark.slow)])
def test_f_operators(n):
    findings = list(table_properties(f"operators/f{n}", load_table, Random(n)))
    findings += table_properties(f"creators/f{n}", load_table, Random(n))
    assert {claim for claim, holds in findings if not holds} == set()
    assert len(findings) > 20


@pytest.mark.slow
def test_whole_f_shell(tmp_path):
    build("f", "--group", "Oh", "--out", tmp_path)
    report = verify(tmp_path, seed=0, samples=20)
    assert report.failures == ()
    assert report.passed["spectrum equals brute force (floats)"] == 15


def entry_lists(node):
    """Every stored vector or matrix within some records."""
    if (
        isinstance(node, list)
        and node
        and isinstance(node[0], list)
        and isinstance(node[0][-1], str)
    ):
        yield node
    elif isinstance(node, list | dict):
        for child in node.values() if isinstance(node, dict) else node:
            yield from entry_lists(child)


def flip(entry):
    entry[-1] = str(-Fraction(entry[-1]))


@pytest.mark.parametrize(
    "name",
    [
        "terms/d",
        "subduction/T",
        "subshells/t2g-Td",
        "spin/functions",
        "groups/D3",
        "double/D3",
        "adapted/C4v",
    ],
)
@given(data=st.data())
def test_one_flipped_sign_breaks_a_property(name, data):
    """The overall sign of a state is free, so the vector must have a second entry."""
    records = copy.deepcopy(load_table(name))
    vectors = [entries for entries in entry_lists(records) if len(entries) > 1]
    flip(data.draw(st.sampled_from(data.draw(st.sampled_from(vectors)))))

    def load(wanted):
        return records if wanted == name else load_table(wanted)

    assert not all(holds for _, holds in table_properties(name, load, Random(0)))


@pytest.mark.parametrize("operator", ["F2", "U2", "U4", "V11", "parentage"])
def test_a_flipped_matrix_element_breaks_a_property(operator):
    records = copy.deepcopy(load_table("operators/d3"))
    flip(next(record for record in records if record["operator"] == operator)["entries"][3])

    def load(wanted):
        return records if wanted == "operators/d3" else load_table(wanted)

    assert not all(holds for _, holds in table_properties("operators/d3", load, Random(0)))


@pytest.mark.parametrize("name", ["creators/p3", "creators/d2", "creators/eg2"])
@given(data=st.data())
def test_a_flipped_creator_breaks_a_sum_rule(name, data):
    """The sign of a level is free, so the element must not be its only one."""
    records = copy.deepcopy(load_table(name))
    entries = [entry for record in records for entry in record["entries"]]
    rows = [entry[0] for entry in entries]
    entry = data.draw(st.sampled_from(entries))
    if rows.count(entry[0]) > 1:
        flip(entry)
    else:
        entry[-1] = str(2 * Fraction(entry[-1]))

    def load(wanted):
        return records if wanted == name else load_table(wanted)

    assert not all(holds for _, holds in table_properties(name, load, Random(0)))


def test_even_a_free_sign_is_reported(tmp_path):
    records = copy.deepcopy(load_table("terms/p"))
    flip(records[1]["state"][0])
    write_table(tmp_path, "terms/p", records)
    assert verify(tmp_path, 0, 1).failures == ("terms/p: fails 'equals a fresh derivation'",)


@pytest.mark.parametrize(
    "records", [[], [{}], [{"electrons": 1, "multiplicity": 2, "L": 1, "state": []}]]
)
def test_malformed_records_are_reported(tmp_path, records):
    write_table(tmp_path, "terms/p", records)
    assert verify(tmp_path, 0, 1).failures


DAMAGE = {
    "checksum": lambda data: data.replace(b'"-1', b'"1', 1),
    "does not match": lambda data: data[: len(data) // 2],
    "not JSON": lambda data: b"\xff\x00",
    "version 2": lambda data: data.replace(b'"version":1', b'"version":2'),
    "holds the table": lambda data: data.replace(b"terms/p", b"terms/d"),
    "not a multiplet table": lambda data: b"[]\n",
}


@pytest.mark.parametrize("cause", DAMAGE)
def test_a_damaged_cache_entry_is_derived_again(tmp_path, cause):
    records, path = cached_table(tmp_path, "terms/p"), table_path(tmp_path, "terms/p")
    intact = path.read_bytes()
    path.write_bytes(DAMAGE[cause](intact))
    with pytest.raises(TableError, match=cause):
        read_table(tmp_path, "terms/p")
    assert cached_table(tmp_path, "terms/p") == records
    assert path.read_bytes() == intact


def test_an_unwritable_cache_only_warns(tmp_path):
    (tmp_path / "file").touch()
    with pytest.warns(UserWarning, match="MULTIPLET_CACHE"):
        assert cached_table(tmp_path / "file", "terms/s") == derive_table("terms/s")


def test_a_failed_write_leaves_the_old_table(tmp_path, monkeypatch):
    write_table(tmp_path, "terms/s", [{"old": 1}])

    def write_half(path, data):
        with path.open("wb") as file:
            file.write(data[: len(data) // 2])
        raise OSError("disk full")

    monkeypatch.setattr(files.Path, "write_bytes", write_half)
    with pytest.raises(OSError, match="disk full"):
        write_table(tmp_path, "terms/s", [{"new": 2}])
    assert read_table(tmp_path, "terms/s") == [{"old": 1}]
    assert [path.name for path in (tmp_path / "terms").iterdir()] == ["s.jsonl"]


def test_two_processes_derive_a_table_once(tmp_path):
    code = (
        "import sys, time\n"
        "from multiplet.derive import catalogue\n"
        "from multiplet.storage.lookup import load_table\n"
        "derive = catalogue.derive_table\n"
        "def slowly(name): print('derived'); time.sleep(0.5); return derive(name)\n"
        "catalogue.derive_table = slowly\n"
        "print('ready', flush=True), sys.stdin.read()\n"
        "print(load_table('operators/f2'))"
    )
    options = {"env": os.environ | {"MULTIPLET_CACHE": str(tmp_path)}, "text": True}
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with (
        subprocess.Popen([sys.executable, "-c", code], **options, **pipes) as first,
        subprocess.Popen([sys.executable, "-c", code], **options, **pipes) as second,
    ):
        assert [process.stdout.readline() for process in (first, second)] == ["ready\n"] * 2
        first.stdin.close()
        second.stdin.close()
        lines = (first.stdout.read() + second.stdout.read()).splitlines()
    assert sorted(lines) == [str(read_table(tmp_path / "v1", "operators/f2"))] * 2 + ["derived"]


def test_tables_hold_no_floats_and_no_large_integers():
    def small(text):
        assert abs(int(text)) < 2**31

    for name in shipped_table_names():
        for line in table_path(shipped_folder(), name).read_bytes().splitlines():
            json.loads(line, parse_float=pytest.fail, parse_int=small)
