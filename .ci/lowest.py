"""Prints the requirements of pyproject.toml, each held to the lowest version that it allows."""

import re
import sys
import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text("utf-8"))[
    "project"
]
extras = project["optional-dependencies"]
for requirement in [
    *project["dependencies"],
    *(r for extra in sys.argv[1:] for r in extras[extra]),
]:
    lowest, found = re.subn(r">=([\w.]+)(,<[\w.]+)?", r"==\1", requirement, count=1)
    if not found:
        sys.exit(f"{requirement} names no lowest version")
    print(lowest)
