"""The syntax of Datalog: translated skeletons, Skel files and users' queries all end here."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from itertools import groupby

from frozendict import frozendict

from rules.patterns import Pattern
from rules.printers.datalog import applied, clause, comment, show_pattern
from rules.printers.html import preformatted
from rules.text.places import Place

TRIPLE = "triple"
# Is in the name of each relation and variable that a transformation makes. No reader takes it.
MADE = "\0"

Columns = tuple[int, ...]
# Is told of the values that a literal fails on because of their kind, as in `"10" > 5`.
Misfit = Callable[..., None]


@dataclass(frozen=True)
class Atom:
    """A relation or an external predicate applied to patterns."""

    relation: str
    args: tuple[Pattern, ...]
    negated: bool = False
    place: Place | None = field(default=None, compare=False, repr=False)

    @property
    def needs_all(self) -> bool:
        """Whether more facts of the relation could make it false. It then waits for them all."""
        return self.negated

    def __str__(self) -> str:
        return ("not " if self.negated else "") + applied(self.relation, self.args)


@dataclass(frozen=True)
class Aggregate(Atom):
    """The last argument is `function` of the facts that start with the arguments before it.

    The next column of those facts holds the value to add or compare. Any further ones keep apart
    the facts that have the same value.
    """

    function: str = "count"
    misfit: Misfit | None = field(default=None, compare=False, repr=False)

    @property
    def needs_all(self) -> bool:
        return True


@dataclass(frozen=True)
class Comparison:
    """`<`, `<=`, `>` and `>=` compare bound values.

    `=` matches one side against the other, which must be bound, and binds its variables. `!=`
    holds where that match fails; it binds nothing, and its only unbound variable is `_`.
    """

    operator: str
    left: Pattern
    right: Pattern
    place: Place | None = field(default=None, compare=False, repr=False)
    misfit: Misfit | None = field(default=None, compare=False, repr=False)

    @property
    def args(self) -> tuple[Pattern, ...]:
        return self.left, self.right

    def __str__(self) -> str:
        return f"{show_pattern(self.left)} {self.operator} {show_pattern(self.right)}"


Literal = Atom | Comparison


@dataclass(frozen=True)
class Rule:
    """`head :- body`. `name` is that of the skeleton or definition that it comes from."""

    head: Atom
    body: tuple[Literal, ...] = ()
    name: str = ""
    place: Place | None = field(default=None, compare=False, repr=False)

    def __str__(self) -> str:
        return clause(str(self.head), [*map(str, self.body)])

    def _repr_html_(self) -> str:
        return RuleSet((self,))._repr_html_()


@dataclass(frozen=True)
class Mode:
    """How a predicate is called: its first `inputs` arguments are given, the rest computed.

    `program` is the index of the input that holds program text, if one does. The engine
    specialises rules to it, and explanations take their place from it. An `auxiliary` relation
    is a part of its caller's rule: derivations show its premises as the caller's own. `place`
    is where a call is stuck if the relation has no rule.
    """

    inputs: int
    outputs: int
    program: int | None = None
    auxiliary: bool = False
    place: Place | None = field(default=None, compare=False, repr=False)


@dataclass(frozen=True)
class RuleSet:
    """Rules, with the modes of their external predicates and of their demand-driven relations.

    A relation in `modes` may be infinite. Its rules bind every variable when they are read from
    left to right, starting from the inputs of the head.
    """

    rules: tuple[Rule, ...]
    modes: Mapping[str, Mode] = field(default_factory=frozendict)
    externals: Mapping[str, Mode] = field(default_factory=frozendict)

    @cached_property
    def by_relation(self) -> Mapping[str, list[Rule]]:
        groups: dict[str, list[Rule]] = {relation: [] for relation in self.modes}
        for rule in self.rules:
            groups.setdefault(rule.head.relation, []).append(rule)
        return groups

    def paragraphs(self, show: Callable[[Rule], str] = str) -> Iterator[str]:
        """The rules of each skeleton or definition, under its name."""
        for name, group in groupby(self.rules, key=lambda rule: rule.name):
            yield "\n".join([*([comment(name)] if name else []), *map(show, group)])

    def __str__(self) -> str:
        return "\n\n".join(self.paragraphs())

    def _repr_html_(self) -> str:
        return preformatted(str(self))
