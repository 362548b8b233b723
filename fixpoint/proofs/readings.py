"""Whether two domains take the text of `--state` for the same states.

`[0, 9]` is ten integers to intervals, and one list to `symbolic`. Where the default domain can read
the text, its reading is the one meant, and a domain that has another would prove the wrong thing.
"""

from __future__ import annotations

from random import Random
from typing import Any

from fixpoint.checker.orders import Order
from fixpoint.loading.language import Program
from fixpoint.proofs.analysis import Unsuited
from fixpoint.proofs.notation import read_element
from fixpoint.proofs.symbolic import is_symbolic
from lattices.domain import Unsupported
from rules.text.errors import InputError
from rules.text.files import source_of

# Two hand-written domains share only concrete values, so their readings are compared on samples.
SAMPLES = 50


def require_default_reading(program: Program, text: str, domain: str) -> None:
    """Raises `Unsuited` unless the domain reads the text as the default one does."""
    if (default := _read(program, text, None)) is None:
        return
    order, meant = default
    try:
        if is_symbolic(program.language, domain):
            one = order.call("abstract", program.language.state(text))
            agree = order.leq(meant, one) and order.leq(one, meant)
        elif (other := _read(program, text, domain)) is None:
            return  # It will say why itself.
        else:
            draw = Random(0).randint
            members = (order.call("member", meant, draw) for _ in range(SAMPLES))
            agree = order.is_bottom(meant) or all(
                other[0].call("contains", other[1], member) for member in members
            )
    except (InputError, Unsupported):
        agree = False
    if not agree:
        raise Unsuited(f"the domain {domain} may read --state otherwise than the default one does")


def _read(program: Program, text: str, domain: str | None) -> tuple[Order, Any] | None:
    language, source = program.language, source_of(text, "--state")
    try:
        sort = program.semantics.sort_of(program.term.constructor).input
        states = language.abstraction(domain).sorts.get(sort)
        order = None if states is None else Order(sort, states)
        return (order, read_element(order, source.whole)) if order else None
    except InputError:
        return None
