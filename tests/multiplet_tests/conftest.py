import pytest


@pytest.fixture(scope="package", autouse=True)
def _own_cache(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("MULTIPLET_CACHE", str(tmp_path_factory.mktemp("cache")))
        yield
