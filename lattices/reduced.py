"""Several views of one value, each sharpening the others."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from typing import Any

from lattices.domain import Domain, Draw, Unsupported
from lattices.text import Span
from lattices.tuples import Row, Tuples, replaced


class Reduced(Tuples):
    """`[0, 9] and 1 mod 2`: γ is the intersection. Each domain needs a `top`.

    `reduce` takes components, none of them ⊥, to smaller ones with the same intersection. The
    order and the cover test are exact when it gives the smallest.
    """

    def __init__(self, *domains: Domain[Any], reduce: Callable[..., Row]) -> None:
        super().__init__(domains)
        self.reduce = reduce
        self.top = tuple(getattr(domain, "top") for domain in domains)  # noqa: B009

    def make(self, components: Iterable[Any]) -> Row:
        row = tuple(components)
        return self.bottom if self.is_bottom(row) else super().make(self.reduce(*row))

    def cut(self, a: Row, b: Row) -> Sequence[Row]:
        if self.is_bottom(self.meet(a, b)):
            return ()
        for index, (d, x, y) in enumerate(self.each(a, b)):
            if not d.leq(x, y) and len(slices := d.cut(x, y)) > 1:
                return [self.make(replaced(a, index, piece)) for piece in slices]
        return (a,)

    def contains(self, a: Row, value: Any) -> bool:
        return all(d.contains(x, value) for d, x in self.each(a))

    def abstract(self, value: Any) -> Row:
        return self.make([domain.abstract(value) for domain in self.domains])

    def sample(self, draw: Draw) -> Row:
        return self.make([d.sample(draw) if draw(0, 2) < 2 else x for d, x in self.each(self.top)])

    def member(self, a: Row, draw: Draw) -> Any:
        for _ in range(100):
            for d, x in self.each(a):
                if self.contains(a, value := d.member(x, draw)):
                    return value
        raise Unsupported(self, "way to sample a value that all its components hold")

    def parse(self, span: Span) -> Row | None:
        row = self.top
        for part in span.split("and"):
            index, element = part.element_of_any(self.domains)
            domain = self.domains[index]
            both = domain.meet(row[index], element)
            # A meet may hold more than the intersection, which would change the claim.
            if not (domain.leq(both, element) and domain.leq(both, row[index])):
                raise part.error("this domain cannot say this together with what stands before it")
            row = replaced(row, index, both)
        row = self.make(row)
        if self.is_bottom(row):
            raise span.error("no value is all of these at once; for no value, write bottom")
        return row

    def format(self, a: Row) -> str:
        """Leaves out the components that the others imply."""
        said = a
        for index in reversed(range(len(a))):
            fewer = replaced(said, index, self.top[index])
            if self.make(fewer) == a:
                said = fewer
        texts = [d.show(x) for d, x, top in self.each(said, self.top) if x != top]
        return " and ".join(texts) or self.domains[0].show(a[0])
