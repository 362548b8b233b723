"""Datalog text: rules, and a goal after `?-`."""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from rules.datalog.safety import MADE
from rules.datalog.syntax import Atom, Comparison, Literal, Rule
from rules.patterns import MAX_NESTING, Compound, Const, Pattern, Var, variables
from rules.text.errors import InputError
from rules.text.notation import scan_value
from rules.text.places import Place, Source
from rules.text.scanner import Scanner, Token, read_string, token_pattern

MAX_LITERALS = 1000
GOAL = f"{MADE}goal"

# Reads the text between backquotes.
Quotation = Callable[[Place], Any]

_OPERATORS = {
    **{same: same for same in ("=", "!=", "<", "<=", ">", ">=")},
    **{"==": "=", "is": "=", "\\=": "!=", "\\==": "!=", "≠": "!="},
    **{"=<": "<=", "≤": "<=", "≥": ">="},
}
_TOKENS = token_pattern(
    r"{ } [ ] ( ) , : . :- ?- \+ ! ¬ + - * / = == != \= \== ≠ < <= =< ≤ > >= ≥",
    comment=r"[#%][^\n]*",
    quoted=r"'(?:[^'\\\n]|\\.)*'",
    program=r"`[^`]*`",
    decimal=r"-?[0-9]+\.[0-9]+",
    # In `{x:-1}` the colon is not half of `:-`.
    colon=r":(?=-[0-9]+\s*[,}])",
)


def read_rules(source: Source, quotation: Quotation | None = None) -> tuple[Rule, ...]:
    """Rules and facts. The last full stop is optional."""
    reader = _Reader(source, quotation)
    rules = reader.clauses(query=False)
    for rule in rules:
        if rule.head.relation == GOAL:
            raise InputError("a goal belongs in the query, not among its rules", rule.place)
    return tuple(rules)


def read_query(source: Source, quotation: Quotation | None = None) -> tuple[Rule, ...]:
    """Any rules, and last the goal, as a rule for `GOAL` over the variables to be answered.

    Without `?-` the goal is the last clause, or that clause's head if it is a rule.
    """
    reader = _Reader(source, quotation)
    rules = reader.clauses(query=True)
    if not rules:
        raise reader.error("a query")
    goals = [rule for rule in rules if rule.head.relation == GOAL]
    if len(goals) > 1:
        raise InputError("a query has one goal; join its parts with commas", goals[1].place)
    goal = goals[0] if goals else _goal_for(rules[-1].head)
    return (*(rule for rule in rules if rule is not goal), goal)


def _goal_for(head: Atom) -> Rule:
    """Asks for a whole relation, under the head's names where they are plain variables."""
    names: list[str] = []
    for position, arg in enumerate(head.args, 1):
        name = arg.name if isinstance(arg, Var) and arg.name[0] != "_" else f"Column{position}"
        while name in names:
            name += "'"
        names.append(name)
    return _goal((replace(head, args=tuple(map(Var, names))),), head.place, names)


def _goal(body: tuple[Literal, ...], place: Place | None, written: list[str]) -> Rule:
    used = {name for literal in body for name in variables(*literal.args)}
    shown = [Var(name) for name in dict.fromkeys(written) if name in used and name[0] != "_"]
    return Rule(Atom(GOAL, tuple(shown), place=place), body, place=place)


def _is_variable(token: Token) -> bool:
    return token.kind == "name" and (token.text[0].isupper() or token.text[0] == "_")


class _Reader(Scanner):
    """Arithmetic becomes atoms of the predicates `+ - * / mod`, which gather in `computed`."""

    def __init__(self, source: Source, quotation: Quotation | None) -> None:
        super().__init__(source, _TOKENS)
        self.quotation = quotation
        self.computed: list[Literal] = []
        self.written: list[str] = []
        self.depth = 0

    def clauses(self, query: bool) -> list[Rule]:
        rules: list[Rule] = []
        asked = False
        while self.next.kind != "end":
            start, self.written = self.next.place, []
            goal = self.accept("?-")
            first, computed = self.condition()
            alone = self.next.text != ","
            is_head = not goal and alone and isinstance(first, Atom) and not first.negated
            ruled = is_head and self.accept(":-")
            body = self.body() if ruled or self.accept(",") else []
            place = self.since(start)
            if not self.accept(".") and self.next.kind != "end":
                raise self.error("`:-` or `.`" if is_head and not ruled else "`,` or `.`")
            if len(body) + len(computed) > MAX_LITERALS:
                raise InputError(f"a rule may have at most {MAX_LITERALS:,} literals", start)
            last = query and not asked and self.next.kind == "end"
            if is_head and isinstance(first, Atom) and (ruled or not last):
                rules.append(Rule(first, (*body, *computed), place=place))
            else:
                asked = True
                rules.append(_goal((*computed, first, *body), place, self.written))
        return rules

    def body(self) -> list[Literal]:
        literals: list[Literal] = []
        while not literals or self.accept(","):
            literal, computed = self.condition()
            literals += [*computed, literal]
        return literals

    def condition(self) -> tuple[Literal, list[Literal]]:
        self.computed = []
        start = self.next.place
        # `not(` may begin a filter or a constructor of that name.
        applied = start.source.text.startswith("not(", start.start)
        negated = not applied and self.accept("not", "\\+", "!", "¬")
        parsed = self.comparison()
        place = self.since(start)
        match parsed:
            case Compound("not", (Compound() as inner,)) if applied:
                parsed, negated = inner, True
        if isinstance(parsed, Compound):
            return Atom(parsed.constructor, parsed.args, negated, place), self.computed
        if not isinstance(parsed, Comparison):
            raise InputError("expected a predicate or a comparison, found a value alone", place)
        if negated and parsed.operator not in ("=", "!="):
            raise InputError(f"`{parsed.operator}` cannot be negated; write its opposite", place)
        if negated:
            parsed = replace(parsed, operator="=" if parsed.operator == "!=" else "!=")
        return parsed, self.computed

    def comparison(self) -> Pattern | Comparison:
        start = self.next.place
        left = self.sum()
        if self.next.text not in _OPERATORS:
            return left
        operator = _OPERATORS[self.take().text]
        return Comparison(operator, self.operand(left), self.pattern(), self.since(start))

    def operand(self, parsed: Pattern | Comparison) -> Pattern:
        if isinstance(parsed, Comparison):
            raise InputError("a comparison is not a value", parsed.place)
        return parsed

    def pattern(self) -> Pattern:
        return self.operand(self.sum())

    def sum(self) -> Pattern | Comparison:
        start = self.next.place
        left = self.product(start, self.primary())
        while self.next.text[:1] in ("+", "-"):
            token = self.next
            right: Pattern | Comparison
            if token.kind == "decimal":
                right = self.primary()
            elif token.kind == "integer":
                right = Const(-int(self.literal()))  # `X-1` is scanned as X and -1
            else:
                self.take()
                right = self.primary()
            left = self.compute(token, left, self.product(token.place, right), start)
        return left

    def product(self, start: Place, left: Pattern | Comparison) -> Pattern | Comparison:
        while self.next.text in ("*", "/", "mod"):
            left = self.compute(self.take(), left, self.primary(), start)
        return left

    def compute(
        self, token: Token, left: Pattern | Comparison, right: Pattern | Comparison, start: Place
    ) -> Var:
        result = Var(f"_'{token.place.start}")
        operator = "-" if token.kind == "integer" else token.text
        args = self.operand(left), self.operand(right), result
        self.computed.append(Atom(operator, args, place=self.since(start)))
        return result

    def primary(self) -> Pattern | Comparison:
        token = self.next
        if token.kind in ("integer", "string"):
            return Const(self.literal())
        if token.kind == "decimal":
            raise InputError("a number in a query is an integer", token.place)
        if token.kind == "program":
            return Const(self.program())
        if token.text in ("{", "[", "true", "false") or self.depth >= MAX_NESTING:
            return self.constant()
        self.depth += 1
        parsed: Pattern | Comparison
        if self.accept("("):
            parsed = self.comparison()
            self.expect(")")
        elif self.accept("-"):
            parsed = self.compute(token, Const(0), self.primary(), token.place)
        elif token.kind in ("name", "quoted"):
            name = self.name()
            if self.accept("("):
                parsed = Compound(name, self.listed(self.pattern, ")"))
            elif _is_variable(token):
                parsed = Var(name)
                self.written.append(name)
            else:
                parsed = Compound(name)
        elif token.text in ("`", "'", '"'):
            raise InputError("this quotation is not closed", token.place)
        else:
            raise self.error("a predicate, a variable or a value")
        self.depth -= 1
        return parsed

    def name(self) -> str:
        token = self.take()
        if token.kind == "name":
            return token.text
        swapped = {"\\'": "'", '"': '\\"'}
        inner = re.sub(r'\\.|"', lambda m: swapped.get(m[0], m[0]), token.text[1:-1])
        try:
            name = read_string(f'"{inner}"')
        except ValueError as error:
            raise InputError(str(error), token.place) from None
        if MADE in name:
            raise InputError("a name may not hold a NUL character", token.place)
        return name

    def program(self) -> Any:
        source, start, end = place = self.take().place
        if self.quotation is None:
            raise InputError("there is no language here to read program text", place)
        return self.quotation(Place(source, start + 1, end - 1))

    def constant(self) -> Const:
        """A map, a list, or what lies deeper than patterns may. None may hold a variable."""
        start = self.next
        deep = f"a pattern may be nested at most {MAX_NESTING} deep"
        if start.text in ("(", "-"):
            raise InputError(deep, start.place)
        value = scan_value(self)
        again = Scanner(self.since(start.place), _TOKENS)
        while again.next.kind != "end":
            token = again.take()
            if _is_variable(token) and again.next.text not in (":", "("):
                closed = "a map or a list is a constant; reach into it with lookup(Map, Key, Value)"
                raise InputError(closed if start.text in ("{", "[") else deep, token.place)
        return Const(value)
