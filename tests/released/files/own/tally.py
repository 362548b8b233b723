"""A language with no grammar, and a domain that defines only what `prove` needs."""

from fixpoint import Abstraction
from lattices import Domain, Intervals

EMPTY_STATE = 0


def succ(n):
    return n + 1


class Parity(Domain):
    bottom = "bottom"

    def leq(self, a, b):
        return a in ("bottom", b) or b == "any"

    def read(self, text):
        if text.strip() not in ("bottom", "even", "odd", "any"):
            raise ValueError("expected even, odd or any")
        return text.strip()

    def show(self, a):
        return a


ints = Intervals()
DOMAINS = {
    "intervals": Abstraction({"int": ints}, {"succ": lambda a: ints.add(a, ints.abstract(1))}),
    "parity": Abstraction(
        {"int": Parity()}, {"succ": lambda a: {"even": "odd", "odd": "even"}.get(a, a)}
    ),
}
