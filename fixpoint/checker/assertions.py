"""Which assertions a proved triple rules out.

The language's module is trusted for this: its `may_violate(result)` gives the label of every
assertion that some member of an abstract result violates.
"""

from __future__ import annotations

from collections.abc import Collection, Hashable

from fixpoint.checker.evidence import GreatestFixpoint
from fixpoint.checker.triples import Triple
from fixpoint.loading.module import Module


def proved_assertions(
    module: Module, labels: Collection[Hashable], goal: Triple, fixpoint: GreatestFixpoint
) -> set[Hashable]:
    """Those of the labels that no run from the goal's state violates."""
    if not labels or goal not in fixpoint.kept:
        return set()
    return set(labels).difference(module.call("may_violate", goal.result, default=labels))
