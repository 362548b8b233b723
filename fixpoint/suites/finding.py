"""The files that some paths stand for."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator
from pathlib import Path

from fixpoint.loading.loading import SUFFIXES, find_language, split_variants
from rules.text.errors import InputError
from rules.text.scanner import natural_order


def _suffixes(command: str, language: str | None) -> list[str]:
    if command == "prove":
        return [".proof"]
    if language and split_variants(language)[0]:
        name = find_language(language).stem
        return [s for s in SUFFIXES if SUFFIXES[s] == name] or [f".{name.lower()}"]
    return [*SUFFIXES]


def _below(folder: Path, suffixes: list[str]) -> Iterator[Path]:
    """A folder that cannot be listed stands for itself, so that it is reported."""
    closed: list[OSError] = []
    for parent, folders, names in os.walk(folder, onerror=closed.append):
        folders[:] = [name for name in folders if not name.startswith(".")]
        for file in (Path(parent, name) for name in names if not name.startswith(".")):
            # A pipe would never end, but a broken link is worth a report.
            special = os.path.exists(file) and not os.path.isfile(file)
            if file.suffix.lower() in suffixes and not special:
                yield file
    yield from (Path(error.filename) for error in closed)


def find_files(
    command: str, paths: Iterable[str | os.PathLike[str]], language: str | None
) -> list[Path]:
    """In the order given, each folder sorted by name, and no file twice."""
    found: dict[str, Path] = {}
    for path in paths:
        files = [Path(path)]
        if not os.fspath(path):
            raise InputError("one of the paths is empty")
        if os.path.isdir(path):
            suffixes = _suffixes(command, language)
            files = sorted(
                _below(Path(path), suffixes), key=lambda f: [*map(natural_order, f.parts), f]
            )
            if not files:
                raise InputError(
                    f"no file under {os.fspath(path)} ends in {' or '.join(suffixes)}; "
                    "name the files themselves, as in FOLDER/*.txt"
                )
        for file in files:
            found.setdefault(os.path.abspath(file), file)
    if not found:
        raise InputError("give at least one file or folder")
    return [*found.values()]
