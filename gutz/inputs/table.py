"""The base of every input table: strict keys in any letter case, and paths relative to the file."""

import difflib
from collections.abc import Iterable
from pathlib import Path
from typing import Annotated, Any, Literal, get_args, get_origin

from pydantic import AfterValidator, BaseModel, ConfigDict, ValidationInfo, model_validator


def fold(name: str) -> str:
    """A name without its letter case and with ``-`` and ``_`` made the same."""
    return name.strip().lower().replace("-", "_")


def unknown(kind: str, name: str, known: Iterable[str]) -> str:
    """A message that names a misspelt word and suggests the nearest known one."""
    spelled = {fold(word): word for word in known}
    close = difflib.get_close_matches(fold(name), spelled, n=1)
    if close:
        return f"unknown {kind} '{name}'; did you mean '{spelled[close[0]]}'?"
    return f"unknown {kind} '{name}'; choose from {', '.join(spelled.values())}"


def _resolve(path: Path, info: ValidationInfo) -> Path:
    folder = (info.context or {}).get("folder", Path.cwd())
    return Path(folder, path.expanduser()).absolute()


InputPath = Annotated[Path, AfterValidator(_resolve)]


def _choices(annotation: Any) -> list[str]:
    """The words that a field's type lists in `Literal`s."""
    if get_origin(annotation) is Literal:
        return [word for word in get_args(annotation) if isinstance(word, str)]
    return [word for part in get_args(annotation) for word in _choices(part)]


class Table(BaseModel):
    """A frozen input table that refuses unknown keys, NaN and infinities."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    @model_validator(mode="before")
    @classmethod
    def _respell(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return given
        names = {fold(name): name for name in cls.model_fields}
        table: dict[str, Any] = {}
        for key, value in given.items():
            name = names.get(fold(str(key)))
            if name is None:
                raise ValueError(unknown("key", key, cls.model_fields))
            if name in table:
                raise ValueError(f"the key '{name}' is given twice")
            words = {fold(word): word for word in _choices(cls.model_fields[name].annotation)}
            if words and isinstance(value, str):
                if fold(value) not in words:
                    raise ValueError(unknown(name, value, words.values()))
                value = words[fold(value)]
            table[name] = value
        return table
