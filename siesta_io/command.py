"""The command that starts SIESTA, read as a shell would read it but never given to one."""

import os
import re
import shlex
import shutil
from collections.abc import Sequence
from dataclasses import dataclass

from siesta_io.errors import RunError


@dataclass(frozen=True)
class Command:
    """The arguments, the first an absolute path, and the variables to add to the environment."""

    arguments: tuple[str, ...]
    environment: dict[str, str]


def find_command(given: str | Sequence[str] | None, label: str) -> Command:
    """The given command, else that of ASE_SIESTA_COMMAND, else ``siesta`` on PATH.

    Leading ``NAME=value`` words set variables. Redirections, as in ASE's customary
    ``siesta < PREFIX.fdf > PREFIX.out``, are dropped, and PREFIX elsewhere becomes `label`.
    """
    variable = os.environ.get("ASE_SIESTA_COMMAND", "").strip()
    origin = "the given command" if given else "ASE_SIESTA_COMMAND" if variable else None
    command = given or variable or "siesta"
    words = _split(command) if isinstance(command, str) else list(command)
    environment = {}
    while words and (setting := re.fullmatch(r"([A-Za-z_]\w*)=(.*)", words[0])):
        environment[setting[1]] = setting[2]
        words.pop(0)
    words = [_anchor(re.sub(r"\bPREFIX\b", label, word)) for word in words]
    executable = shutil.which(words[0], path=environment.get("PATH")) if words else None
    if executable:
        return Command((os.path.abspath(executable), *words[1:]), environment)
    if origin is None:
        raise RunError(
            "SIESTA was not found: give its command, set ASE_SIESTA_COMMAND, "
            "or put 'siesta' on PATH"
        )
    raise RunError(f"SIESTA was not found: '{''.join(words[:1])}' in {origin} is no executable")


def _split(command: str) -> list[str]:
    # Quoted text is matched first and kept, so that only the shell's own signs are seen.
    quoted = r"""('[^']*'|"[^"]*"|\\.)"""
    redirection = r"(?:(?<!\S)[12&])?(?:<|>>?)&?\s*[^\s<>|&;]+"
    plain = re.sub(f"{quoted}|{redirection}", lambda match: match[1] or " ", command)
    if re.search(r"[|&;`<>()]", re.sub(quoted, "", plain)):
        raise RunError(
            f"the command '{command}' needs a shell, and SIESTA is run without one: "
            "put it into a script and name that"
        )
    try:
        return [os.path.expanduser(os.path.expandvars(word)) for word in shlex.split(plain)]
    except ValueError as error:
        raise RunError(f"the command '{command}' cannot be read: {error}") from None


def _anchor(word: str) -> str:
    """A relative path of an existing file made absolute, since SIESTA runs in another folder."""
    return os.path.abspath(word) if "/" in word and os.path.isfile(word) else word
