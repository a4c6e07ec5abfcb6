"""One table on disk: a header line with a checksum, then one JSON record a line."""

import hashlib
import json
import os
import uuid
from pathlib import Path
from typing import Any

from multiplet.errors import TableError

FORMAT = "multiplet-table"
VERSION = 1
SUFFIX = ".jsonl"

Record = dict[str, Any]


def table_path(folder: Path, name: str) -> Path:
    """The file of a table such as ``terms/d``."""
    return folder / (name + SUFFIX)


def stored_names(folder: Path) -> list[str]:
    """The names of the tables in a folder."""
    return sorted(f"{path.parent.name}/{path.stem}" for path in folder.glob(f"*/*{SUFFIX}"))


def _line(record: Record) -> bytes:
    return json.dumps(record, separators=(",", ":")).encode("ascii") + b"\n"


def write_table(folder: Path, name: str, records: list[Record]) -> None:
    """Write a table so that a reader sees the old file or the new one, never a part."""
    body = b"".join(map(_line, records))
    checksum = hashlib.sha256(body).hexdigest()
    header = {"format": FORMAT, "version": VERSION, "table": name, "sha256": checksum}
    path = table_path(folder, name)
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{path.name}.{uuid.uuid4().hex}.partial")
    try:
        partial.write_bytes(_line(header) + body)
        os.replace(partial, path)
    finally:
        partial.unlink(missing_ok=True)


def read_table(folder: Path, name: str) -> list[Record]:
    """The records of a table, after checking its format, version, name and checksum."""
    path = table_path(folder, name)
    try:
        first, _, body = path.read_bytes().partition(b"\n")
        header = json.loads(first)
        if not isinstance(header, dict) or header.get("format") != FORMAT:
            raise TableError(f"{path} is not a multiplet table")
        if header.get("version") != VERSION:
            raise TableError(
                f"{path} has format version {header.get('version')}; this program reads {VERSION}"
            )
        if header.get("table") != name:
            raise TableError(f"{path} holds the table {header.get('table')}, not {name}")
        if header.get("sha256") != hashlib.sha256(body).hexdigest():
            raise TableError(f"{path} is damaged: its checksum does not match")
        return [json.loads(line) for line in body.splitlines()]
    except OSError as error:
        raise TableError(f"cannot read {path}: {error.strerror}") from error
    except ValueError as error:
        raise TableError(f"{path} is damaged: it is not JSON") from error
