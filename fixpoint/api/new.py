"""`new`: a small working language to edit."""

from __future__ import annotations

import os
import re
import shutil
from dataclasses import dataclass
from pathlib import Path
from shlex import quote

from fixpoint.loading.loading import BUNDLED
from rules.text.errors import InputError

_TEMPLATE = Path(__file__).parents[1] / "template"


@dataclass(frozen=True)
class NewResult:
    folder: Path
    files: tuple[Path, ...]

    def __str__(self) -> str:
        folder = quote(str(self.folder))
        return "\n".join(
            [
                *(f"wrote {file}" for file in self.files),
                "Try it:",
                f"  fixpoint check {folder}",
                f"  fixpoint run -l {folder} {quote(str(self.folder / 'sum.txt'))}",
                f"  fixpoint prove -l {folder} {quote(str(self.folder / 'countdown.proof'))}",
                f"  fixpoint test {folder}",
            ]
        )


def new(name: str | os.PathLike[str], *, skel: bool = False) -> NewResult:
    """Make the folder `name`, with a language of that name in it. Nothing is overwritten.

    With `skel` the language is written in Skel.
    """
    folder = Path(name)
    if not re.fullmatch(r"[^\W\d][\w-]*", folder.name):
        raise InputError(f"`{folder.name}` cannot name a language: use letters, digits, _ and -")
    if folder.name in BUNDLED:
        raise InputError(f"{folder.name} is a bundled language; choose another name")
    if os.path.lexists(folder) and (not folder.is_dir() or any(folder.iterdir())):
        raise InputError(f"{folder} already exists; choose another name")
    # The two notations say the same language, and so share its grammar and its examples.
    chosen = {file.name: file for file in _TEMPLATE.iterdir() if file.is_file()}
    if skel:
        del chosen["NAME.skel"]
        chosen |= {file.name: file for file in (_TEMPLATE / "skel").iterdir()}
    files = {
        own.replace("NAME", folder.name).replace(".py.txt", ".py"): chosen[own]
        for own in sorted(chosen)
    }
    draft = folder.with_name(f".{folder.name}.{os.getpid()}.part")
    try:
        draft.mkdir(parents=True)
        for target, file in files.items():
            text = file.read_text(encoding="utf-8").replace("NAME", folder.name)
            (draft / target).write_text(text, encoding="utf-8")
        if folder.is_dir():
            folder.rmdir()
        draft.rename(folder)
    except OSError as error:
        raise InputError(f"cannot write {folder}: {error.strerror}") from None
    finally:
        shutil.rmtree(draft, ignore_errors=True)
    return NewResult(folder, tuple(folder / target for target in files))
