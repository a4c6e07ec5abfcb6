import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings
from threadpoolctl import threadpool_limits

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    max_examples=25,
    database=None,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


@pytest.fixture(scope="session", autouse=True)
def _one_blas_thread_and_caches_of_their_own(tmp_path_factory):
    with threadpool_limits(1), pytest.MonkeyPatch.context() as patch:
        for name in ("GUTZ_CACHE", "MULTIPLET_CACHE"):
            patch.setenv(name, str(tmp_path_factory.getbasetemp() / name.lower()))
        yield


@pytest.fixture(scope="session")
def external():
    """Finds a third-party file, whose licence keeps it out of this repository."""

    def find(name):
        folder = os.environ.get("GUTZ_TEST_DATA")
        if not folder:
            pytest.skip(f"needs {name}: set GUTZ_TEST_DATA to the folder that holds it")
        return Path(folder, name)

    return find
