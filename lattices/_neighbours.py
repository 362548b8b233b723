"""Imported first, so that a user's own rules.py does not hide the package of that name."""

import os
from importlib import import_module
from importlib.util import find_spec

_HOME = os.path.dirname(os.path.dirname(os.path.abspath(__file__)))
_found = find_spec("rules")
if _found is None or _found.origin != os.path.join(_HOME, "rules", "__init__.py"):
    # Importing it claims the name, and says which file that hides. Nothing of it is used.
    import_module("fixpoint")
