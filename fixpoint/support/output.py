"""Output files are written whole or not at all."""

from __future__ import annotations

import os
from pathlib import Path

from rules.text.errors import InputError


def write_whole(path: str | os.PathLike[str], text: str) -> None:
    target = Path(os.path.realpath(path))
    draft = target.parent / f".{target.name}.{os.getpid()}.part"
    try:
        if Path(path).exists() and not Path(path).is_file():
            # A device or a pipe must be written to, not replaced.
            Path(path).write_text(text, encoding="utf-8")
            return
        try:
            draft.write_text(text, encoding="utf-8", errors="backslashreplace", newline="\n")
            if target.exists():
                draft.chmod(target.stat().st_mode)
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"cannot write {os.fspath(path)}: {error.strerror}") from None


def refuse_overwriting(output: str | os.PathLike[str] | None, *inputs: object) -> None:
    """An output file must not be one of the inputs that are paths."""
    for given in inputs if output and os.path.isfile(output) else ():
        if (
            isinstance(given, os.PathLike)
            and os.path.isfile(given)
            and os.path.samefile(given, output or "")
        ):
            raise InputError(f"the output would replace the input {given}; name another file")
