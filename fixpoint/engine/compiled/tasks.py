"""The tuples that generated code and the machine pass to each other.

They are plain tuples, because a named one takes several times as long to make. The names here
are their indexes.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

# What to do with an answer. It is never changed, so it can be resumed once for each answer.
#   (resume, rest, saved)                     the remainder of a rule, and the values that it needs
#   (resume, None, table)                     the end of a chain: the answer goes to a table
#   (conclude, rest, inputs, premises, rule)  a frame: it makes the node of a rule whose tail call
#                                             has answered. Only runs with derivations have these
Continuation = tuple[Any, ...]
RESUME, REST, SAVED = range(3)
TABLE = SAVED
FRAME_INPUTS, FRAME_RULE = 2, 4

# A task is `(unit, given, then)`. The unit takes what is `given`, which is the inputs of a call
# or an answer, and the continuation `then`. It does one step and returns the next task.
Task = tuple[Any, Any, Any]
Function = Callable[[Any, Any], Task]
IDLE: Task = None, None, None  # Nothing is left to do.

# With derivations, a node stands in for each answer. Its premises are nodes.
Node = tuple[Any, ...]
RULE, INPUTS, ANSWER, PREMISES = range(4)
