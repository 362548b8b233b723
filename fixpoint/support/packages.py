"""`rules` and `lattices` are common names, so a user's file of that name must not hide ours."""

from __future__ import annotations

import os
import sys
import warnings
from importlib.machinery import ModuleSpec, PathFinder

PACKAGES = ("rules", "lattices")
_HOME = os.path.dirname(os.path.dirname(os.path.dirname(os.path.abspath(__file__))))


class _BesideFixpoint:
    """Finds the two packages beside `fixpoint`, whatever comes first on `sys.path`."""

    @staticmethod
    def find_spec(name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        return PathFinder.find_spec(name, [_HOME]) if name in PACKAGES else None


def _foreign(spec: ModuleSpec | None) -> str | None:
    """The file that `spec` loads, unless that is a package of ours, here or in another copy."""
    file = spec.origin if spec else None
    if file is None:
        return None
    folder, base = os.path.split(file)
    ours = base == "__init__.py" and os.path.isdir(os.path.join(folder, os.pardir, "fixpoint"))
    return None if ours else file


def claim_packages() -> None:
    """Make both names mean our packages, and say which file of the user's that hides."""
    for name in PACKAGES:
        if name in sys.modules:
            if file := _foreign(getattr(sys.modules[name], "__spec__", None)):
                raise ImportError(
                    f"{file} is already imported as `{name}`, which is also the name of a package "
                    f"that fixpoint needs; rename that file"
                )
        # Under `python -m`, no program of the user's is there to import the file.
        elif sys.argv[:1] != ["-m"] and (file := _foreign(PathFinder.find_spec(name))):
            warnings.warn(
                f"`import {name}` now gives fixpoint's package, and not {file}; "
                f"rename that file if you need to import it",
                RuntimeWarning,
                stacklevel=3,
            )
    sys.meta_path.insert(0, _BesideFixpoint)
