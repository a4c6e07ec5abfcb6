"""Scans in several processes, on this machine and on a Dask cluster at 127.0.0.1."""

import importlib
import os
import signal
import socket
import subprocess
import sys
import time
from concurrent.futures.process import BrokenProcessPool

import psutil
import pytest
from threadpoolctl import threadpool_info

import gutz
from gutz.analysis.batch import workers
from gutz.analysis.batch.pool import LocalPool

from .test_scan import BETHE, brinkman_rice, read_points, weights

VALUES = [step / 10 for step in range(31)]
EXPECTED = pytest.approx(list(map(brinkman_rice, VALUES)), abs=1e-3)


@pytest.fixture
def start(tmp_path):
    """Starts the scan as a process, and ends it if the test does not."""
    (tmp_path / "bethe.toml").write_text(BETHE)
    started = []

    def launch(*arguments):
        words = [sys.executable, "-m", "gutz", "scan", "bethe.toml", "shell.U=0:3:0.1", *arguments]
        pipes = {"stdout": subprocess.DEVNULL, "stderr": subprocess.PIPE}
        started.append(psutil.Popen(words, cwd=tmp_path, text=True, **pipes))
        assert started[-1].stderr.readline().startswith("[1/31]")
        return started[-1]

    yield launch
    for process in started:
        if process.poll() is None:
            process.kill()
        process.communicate()


def finish(process, status):
    errors = process.communicate(timeout=300)[1]
    assert process.returncode == status, errors
    assert "Traceback" not in errors
    return errors


def wait_for(condition):
    for _ in range(6000):
        if found := condition():
            return found
        time.sleep(0.01)
    pytest.fail("waited in vain")


def has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def blas_info():
    importlib.import_module("numpy")
    return threadpool_info()


def test_a_worker_has_one_thread_and_dies_alone(monkeypatch):
    monkeypatch.setenv("OMP_NUM_THREADS", "2")
    with LocalPool() as pool:
        survivor, victim = pool.submit(time.sleep, 2), pool.submit(os._exit, 9)
        with pytest.raises(BrokenProcessPool):
            victim.result()
        assert survivor.result() is None
        assert {found["num_threads"] for found in pool.submit(blas_info).result()} == {1}
        assert pool.submit(os.getenv, "OMP_NUM_THREADS").result() == "1"


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGKILL])
def test_a_stopped_scan_leaves_no_worker_and_resumes(start, tmp_path, number):
    process = start("--workers", "2")
    children = process.children(recursive=True)
    assert len(children) >= 2
    process.send_signal(number)
    process.wait(300)
    wait_for(lambda: all(map(has_ended, children)))
    stored = {file: file.stat().st_mtime_ns for file in tmp_path.rglob("result.h5")}
    assert 0 < len(stored) < len(VALUES)
    finish(start("--workers", "2"), 0)
    assert weights(tmp_path / "bethe.scan") == EXPECTED
    assert stored == {file: file.stat().st_mtime_ns for file in stored}


def test_a_killed_worker_costs_at_most_its_own_point(start, tmp_path):
    process = start("--workers", "2")
    next(child for child in process.children() if "spawn_main" in str(child.cmdline())).kill()
    errors = process.communicate(timeout=300)[1]
    lost = [point for point in read_points(tmp_path / "bethe.scan") if point["error"]]
    # It may have been idle, between two points.
    assert (process.returncode, len(lost)) in ((1, 1), (0, 0)), errors
    assert all("worker died" in point["error"] for point in lost)
    assert "Traceback" not in errors


@pytest.fixture
def client(tmp_path):
    distributed = pytest.importorskip("distributed", reason="needs Dask: install the extra 'dask'")
    cluster = distributed.LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
        local_directory=tmp_path / "dask",
    )
    with cluster, distributed.Client(cluster) as connected:
        yield connected


@pytest.mark.slow
def test_a_cluster_finishes_the_scan_although_a_worker_is_killed(client, start, tmp_path):
    ids = client.run(os.getpid)
    process = start("--scheduler", client.scheduler.address)
    busy = wait_for(lambda: [address for address, keys in client.processing().items() if keys])
    os.kill(ids[busy[0]], signal.SIGKILL)
    assert len(list(tmp_path.rglob("result.h5"))) < len(VALUES)
    finish(process, 0)
    assert weights(tmp_path / "bethe.scan") == EXPECTED
    assert ids[busy[0]] not in client.run(os.getpid).values()


def test_a_scheduler_that_does_not_answer_is_named(monkeypatch):
    pytest.importorskip("distributed", reason="needs Dask: install the extra 'dask'")
    monkeypatch.setattr(workers, "_CONNECTION_SECONDS", 0.5)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
        with pytest.raises(gutz.InputError, match=address), workers.open_workers(None, address):
            pass


def test_without_dask_a_scheduler_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(gutz.InputError, match="pip install"), workers.open_workers(None, "unused"):
        pass
