"""Rules as a tabled SWI-Prolog program."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass

from rules.datalog.syntax import Comparison, Literal, Rule, RuleSet
from rules.interpretations.concrete import fresh
from rules.patterns import Compound, Const, Pattern, Var, variables
from rules.printers.datalog import clause
from rules.terms import Term
from rules.text.notation import show

_OPERATORS = {"=": "=", "!=": "\\=", "<": "@<", "<=": "@=<", ">": "@>", ">=": "@>="}
_PREFIX_OPERATORS = re.compile(
    "dynamic|discontiguous|initialization|meta_predicate|module_transparent|multifile|public"
    "|volatile|thread_local|thread_initialization|table|tnot|is|as|mod|rem|div|rdiv|divmod|xor"
)
_BOOLEANS = frozenset({"true", "false"})


def atom(name: str) -> str:
    if re.fullmatch(r"[a-z]\w*", name, re.ASCII) and not _PREFIX_OPERATORS.fullmatch(name):
        return name
    return _quoted(name, "'")


def _quoted(text: str, mark: str) -> str:
    plain = (c if " " <= c <= "~" and c not in (mark, "\\") else f"\\x{ord(c):x}\\" for c in text)
    return mark + "".join(plain) + mark


def _applied(name: str, args: list[str]) -> str:
    return atom(name) + (f"({', '.join(args)})" if args else "")


@dataclass(frozen=True)
class _Atoms:
    """The atoms that some rules use for Booleans, and for constructors without arguments."""

    booleans: frozenset[str] = frozenset()
    constructors: frozenset[str] = frozenset()

    @staticmethod
    def of(rules: RuleSet) -> _Atoms:
        booleans, constructors = set(), set()
        stack: list[object] = [
            a for r in rules.rules for part in (r.head, *r.body) for a in part.args
        ]
        while stack:
            match stack.pop():
                case bool(value):
                    booleans.add(show(value))
                case Const(value):
                    stack.append(value)
                case Compound(name, ()) | Term(name, ()):
                    constructors.add(name)
                case Compound(_, parts) | Term(_, parts) | tuple(parts):
                    stack += parts
                case Mapping() as entries:
                    stack += entries.items()
        return _Atoms(frozenset(booleans), frozenset(constructors))

    def constructed(self, name: str, args: list[str]) -> str:
        return f"{name}()" if name in self.booleans and not args else _applied(name, args)

    def value(self, value: object) -> str:
        if isinstance(value, int):
            return show(value)
        if isinstance(value, Term):
            return self.constructed(value.constructor, [self.value(arg) for arg in value.args])
        if isinstance(value, tuple):
            return f"[{', '.join(map(self.value, value))}]"
        if isinstance(value, Mapping):
            return f"[{', '.join(f'{self.value(k)}-({self.value(v)})' for k, v in value.items())}]"
        text = str(value)
        return _quoted(text, '"') if text in _BOOLEANS or text in self.constructors else atom(text)


def show_value(value: object) -> str:
    """Tuples are lists, and maps are lists of `Key-Value`.

    A string is an atom, unless that atom means something else: then it is a Prolog string.
    """
    return _Atoms().value(value)


@dataclass
class _Printer:
    rules: RuleSet
    atoms: _Atoms

    def predicate(self, name: str) -> str:
        """Prefixed, because a user's `read`, `write` or `length` would clash with Prolog's own."""
        if name in self.rules.externals:
            return f"filter_{name}"
        return name if name == "triple" else f"rule_{name}"

    def rule(self, rule: Rule) -> str:
        uses = Counter(v for part in (rule.head, *rule.body) for v in variables(*part.args))
        names: dict[str, str] = {"_": "_"}
        for name, count in uses.items():
            plain = re.sub(r"\W", "_", name, flags=re.ASCII)
            plain = plain if plain[0].isupper() else f"V{plain}"
            names[name] = fresh(plain, names.values()) if count > 1 else "_"
        body = [self.literal(literal, names) for literal in rule.body]
        return clause(self.literal(rule.head, names), body)

    def literal(self, literal: Literal, names: Mapping[str, str]) -> str:
        args = [self.pattern(arg, names) for arg in literal.args]
        if isinstance(literal, Comparison):
            return f"{args[0]} {_OPERATORS[literal.operator]} {args[1]}"
        return ("\\+ " if literal.negated else "") + _applied(
            self.predicate(literal.relation), args
        )

    def pattern(self, pattern: Pattern, names: Mapping[str, str]) -> str:
        if isinstance(pattern, Var):
            return names[pattern.name]
        if isinstance(pattern, Const):
            return self.atoms.value(pattern.value)
        args = [self.pattern(arg, names) for arg in pattern.args]
        return self.atoms.constructed(pattern.constructor, args)


def show_prolog(rules: RuleSet, tabled: bool = True) -> str:
    printer = _Printer(rules, _Atoms.of(rules))

    def indicator(name: str, arity: int) -> str:
        return f"{atom(printer.predicate(name))}/{arity}"

    header = ["% Supply these filters, inputs first:"]
    header += [f"%   {indicator(n, m.inputs + m.outputs)}" for n, m in rules.externals.items()]
    for name, group in rules.by_relation.items():
        mode = rules.modes.get(name)
        arity = mode.inputs + mode.outputs if mode else len(group[0].head.args)
        header.append(f":- {'discontiguous' if group else 'dynamic'} {indicator(name, arity)}.")
        if tabled and group and not (mode and mode.auxiliary):
            header.append(f":- table {indicator(name, arity)}.")
    return "\n\n".join(["\n".join(header), *rules.paragraphs(printer.rule)])
