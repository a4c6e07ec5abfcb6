"""Find a table: among the shipped ones, else in the user's cache, else by deriving it."""

import os
import warnings
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path

from multiplet.errors import TableError
from multiplet.storage.files import VERSION, Record, read_table, table_path, write_table

#: Gives the records of a table by its name.
Loader = Callable[[str], list[Record]]


def shipped_folder() -> Path:
    """``multiplet/_tables`` in an installation, ``tables`` beside the package in a checkout."""
    package = Path(__file__).resolve().parents[1]
    installed = package / "_tables"
    return installed if installed.is_dir() else package.parent / "tables"


def cache_folder() -> Path:
    """The folder for tables derived on demand, one for each format version."""
    from platformdirs import user_cache_path

    root = os.environ.get("MULTIPLET_CACHE") or user_cache_path("multiplet")
    return Path(root).expanduser() / f"v{VERSION}"


@cache
def load_table(name: str) -> list[Record]:
    """The records of a table. They are shared between callers and must not be changed."""
    if table_path(shipped_folder(), name).exists():
        return read_table(shipped_folder(), name)
    return cached_table(cache_folder(), name)


def cached_table(folder: Path, name: str) -> list[Record]:
    """Read a table from a cache; derive and store it if it is absent or damaged."""
    with suppress(TableError):
        return read_table(folder, name)

    from filelock import FileLock

    from multiplet.derive.catalogue import derive_table

    path = table_path(folder, name)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with FileLock(path.with_suffix(".lock")):
            with suppress(TableError):  # Another process may have written it while we waited.
                return read_table(folder, name)
            records = derive_table(name)
            write_table(folder, name, records)
            return records
    except OSError as error:
        warnings.warn(
            f"cannot store {path} ({error.strerror}); set MULTIPLET_CACHE to a writable folder",
            stacklevel=2,
        )
        return derive_table(name)
