"""An expression as a `Term`, which is what every command takes as its program.

A value is its own term. Anything else has a constructor that no value can have: that of a call of
a relation on values, or that of any other expression, which needs rules of its own.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from rules.datalog.syntax import RuleSet
from rules.patterns import Const, Var
from rules.skel import core
from rules.skel.expressions import Expression
from rules.skel.program import Checked
from rules.skel.scopes import Names
from rules.skel.translation import extended
from rules.skel.types import Type
from rules.skel.values import Printer
from rules.terms import Term
from rules.text.notation import Text
from rules.text.places import Place, Source

CALL, _EXPRESSION = "call of ", "an expression"


@dataclass(frozen=True)
class _Written:
    text: str
    expression: Expression = field(compare=False)

    def __str__(self) -> str:
        return " ".join(self.text.split())


def as_call(program: Checked, expression: Expression, place: Place) -> Term | None:
    """Its term, if it only calls a specified value on constants."""
    last = expression.body.last
    if not isinstance(last, core.Call) or last.relation not in program.definition:
        return None
    values = tuple(given.value for given in last.inputs if isinstance(given, Const))
    simple = not (expression.body.steps or expression.unit.definitions)
    return (
        Term(CALL + last.relation, values, place)
        if simple and len(values) == len(last.inputs)
        else None
    )


def as_expression(expression: Expression, place: Place) -> Term:
    return Term(_EXPRESSION, (_Written(place.text, expression), *expression.arguments), place)


def is_value(term: Term) -> bool:
    return term.constructor != _EXPRESSION and called(term) is None


def called(term: Term) -> str | None:
    """The relation that the term of a call applies to its arguments."""
    name = term.constructor
    return name.removeprefix(CALL) if name.startswith(CALL) else None


def inputs_of(term: Term) -> tuple[Any, ...]:
    """What the relation of `with_main` is called on."""
    return term.args[1:] if term.constructor == _EXPRESSION else (term,)


def expression_of(program: Checked, term: Term) -> Expression:
    """That of a term which is no call. For a value it is the identity."""
    if term.constructor == _EXPRESSION:
        written: _Written = term.args[0]
        return written.expression
    value = Var("value#")
    body = core.Block((), core.Return(value))
    return Expression(body, Type(), program.unit.extension(), False, (value,))


def with_main(
    rules: RuleSet, expression: Expression, place: Place | None
) -> tuple[RuleSet, core.Unit, str]:
    """The rules with a relation from the expression's inputs to its value; its unit; its name."""
    unit = expression.unit.extension()
    main = Names(*unit.names.counts, *rules.modes).fresh("main")
    unit.names.fresh(main)
    own = core.Definition(main, expression.inputs, expression.body, main, place or Source("").whole)
    unit = replace(unit, definitions=[*expression.unit.definitions, own])
    return extended(rules, unit), unit, main


def layout_question(printer: Printer, term: Term, args: Sequence[Any]) -> Sequence[Any]:
    """Of a term that is no value. `args` replace its own."""
    relation = called(term)
    if relation is None:
        return [Text(term.args[0])]
    val, rest = printer.signatures.vals[relation], iter(args)
    return printer.applied(val.written, [[next(rest) for _ in p.items] for p in val.parameters])
