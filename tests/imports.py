"""Which of our files imports which, read from their text."""

import ast
from functools import cache
from pathlib import Path

ROOT = Path(__file__).parents[1]
PACKAGES = ("fixpoint", "rules", "lattices")


def _file(parts):
    base = ROOT.joinpath(*parts)
    return next((f for f in (base.with_suffix(".py"), base / "__init__.py") if f.is_file()), None)


def imported_by(path, text):
    """Every import counts: inside a function, and for the type checker alone, too."""
    for node in ast.walk(ast.parse(text)):
        if isinstance(node, ast.Import):
            yield from (_file(alias.name.split(".")) for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            parts = [*path.relative_to(ROOT).parts[: -node.level]] if node.level else []
            parts += node.module.split(".") if node.module else []
            yield from (_file([*parts, alias.name]) or _file(parts) for alias in node.names)


@cache
def graph():
    """By paths from the root, such as `rules/terms.py`."""
    files = (path for package in PACKAGES for path in (ROOT / package).rglob("*.py"))
    return {
        path.relative_to(ROOT).as_posix(): {
            other.relative_to(ROOT).as_posix()
            for other in imported_by(path, path.read_text("utf-8"))
            if other and other != path
        }
        for path in files
    }


def reached(starts):
    found = [*starts]
    for file in found:
        found += graph()[file].difference(found)
    return set(found)
