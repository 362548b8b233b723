"""What the timelines of proofs and of analyses share."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

from fixpoint.checker.orders import Order
from fixpoint.proofs.notation import Notation
from fixpoint.reports.explorations.timeline import Texts, Timeline
from rules.terms import Term
from rules.text.notation import Text, show


@dataclass(kw_only=True)
class AbstractTimeline(Timeline):
    notation: Notation

    def element(self, order: Order, element: Any, texts: Texts) -> str:
        return texts.value(element, lambda a, width: show(Text(order.show(a)), width), order.sort)

    def state(self, state: Any, term: Term, texts: Texts) -> str:
        return self.element(self.notation.system.states(term), state, texts)

    @cached_property
    def skeletons(self) -> dict[str, str]:
        """Their texts, by constructor."""
        return {name: str(s) for name, s in self.notation.system.semantics.skeleton.items()}
