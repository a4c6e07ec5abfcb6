"""The folder of a batch of runs, and the text files in it."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from gutz.errors import InputError
from gutz.inputs.text import read_text
from gutz.results.container import atomic

FORMAT_VERSION = 1


@contextmanager
def claimed(folder: Path) -> Iterator[None]:
    """Create a folder, and keep other batches out of it."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        lock = FileLock(folder / ".batch.lock").acquire(timeout=0)
    except Timeout:
        raise InputError(f"another command is working in {folder}") from None
    except OSError as error:
        raise InputError(f"cannot write to the folder {folder}: {error.strerror}") from None
    with lock:
        yield


def header(kind: str) -> dict[str, Any]:
    """The first keys of ``scan.json``, ``eos.json`` or ``paper.json``."""
    return {"format": f"gutz-{kind}", "format_version": FORMAT_VERSION}


def write_text(path: Path, text: str) -> None:
    """Replace a file, atomically."""
    with atomic(path) as temporary:
        temporary.write_text(text, encoding="utf-8")


def write_document(path: Path, document: dict[str, Any]) -> None:
    """Store an object that begins with a `header`."""
    write_text(path, json.dumps(document) + "\n")


def read_document(path: Path, kind: str) -> dict[str, Any]:
    """The inverse of `write_document`."""
    try:
        document = json.loads(read_text(path))
    except json.JSONDecodeError as error:
        raise InputError(f"{path} is damaged ({error})") from None
    if not isinstance(document, dict) or document.get("format") != header(kind)["format"]:
        raise InputError(f"{path} was not written by gutz {kind}")
    if (version := document.get("format_version")) != FORMAT_VERSION:
        raise InputError(
            f"{path} has format version {version}, and this gutz reads {FORMAT_VERSION}: "
            "upgrade gutz"
        )
    return document
