"""Patterns and literals as mathematics, with terms in the language's own syntax."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from rules.datalog.syntax import TRIPLE, Atom, Comparison, Literal, RuleSet
from rules.patterns import Compound, Pattern, Var
from rules.printers.latex.documents import Figure
from rules.printers.latex.inferences import TEMPLATE, Inference, inferences, opened
from rules.printers.latex.metavariables import letters, sort_of, sorts_in
from rules.printers.latex.notation import Notation
from rules.printers.latex.templates import enclosed, filled
from rules.printers.latex.text import Math, escaped, typeset, word
from rules.terms import Term
from rules.text.notation import Text, show

_OPERATORS = {"!=": r"\neq", "<=": r"\leq", ">=": r"\geq"}
_HOLE = "⦃⦄"
_WIDTH = 200


@dataclass
class Typesetter:
    rules: RuleSet
    notation: Notation
    _holes: dict[int, tuple[Term, str]] = field(default_factory=dict)

    def hole(self, tex: str) -> Term:
        """A term that stands for some LaTeX, and that the language's syntax takes for an atom."""
        term = Term(f"{_HOLE}{len(self._holes)}")
        self._holes[id(term)] = term, tex
        return term

    def _is_whole(self, value: Any) -> bool:
        templates = self.notation.templates.terms
        return type(value) is Term and (id(value) in self._holes or value.constructor in templates)

    def value(self, value: Any) -> str:
        """A small value, which may have holes."""
        if type(value) is str:
            return rf"\text{{``{escaped(value[:_WIDTH])}''}}"
        if type(value) is not Term:
            return typeset([show(value, _WIDTH)], self.notation.templates.symbols)
        if id(value) in self._holes:
            return self._holes[id(value)][1]
        if template := self.notation.templates.terms.get(value.constructor):
            return filled(template, [*map(self.value, value.args)])
        pieces = self.notation.syntax(value, self._is_whole)
        tex = typeset(self._pieces(pieces or ()), self.notation.templates.symbols)
        # A constructor that has no syntax of its own must still show in `e ≠ Const _`.
        if tex in ("", r"\_"):
            return _applied(value.constructor, [*map(self.value, value.args)])
        return tex

    def _pieces(self, pieces: Sequence[Any]) -> Iterator[str | Math]:
        pieces = [piece for piece in pieces if type(piece) is not Text or piece]
        texts = ["(", *(piece.strip() if type(piece) is Text else "" for piece in pieces), ")"]
        for index, piece in enumerate(pieces):
            if type(piece) is Text:
                yield str(piece)
                continue
            apart = texts[index].endswith(("(", "[", ",")) and texts[index + 2][:1] in (
                ")",
                "]",
                ",",
            )
            tex = self.value(piece)
            yield Math(enclosed(tex) if self._is_whole(piece) and not apart else tex)

    def pattern(self, pattern: Pattern, names: Mapping[str, str]) -> str:
        def built(part: Pattern) -> Any:
            if isinstance(part, Var):
                return self.hole(names.get(part.name, r"\_"))
            if not isinstance(part, Compound):
                return part.value
            if part.constructor.startswith(TEMPLATE):
                args = [self.pattern(arg, names) for arg in part.args]
                return self.hole(filled(part.constructor[1:], args))
            return Term(part.constructor, tuple(map(built, part.args)))

        return self.value(built(pattern))

    def literal(self, literal: Literal, names: Mapping[str, str], sorts: Mapping[str, str]) -> str:
        args = [self.pattern(arg, names) for arg in literal.args]
        if isinstance(literal, Comparison):
            return f"{args[0]} {_OPERATORS.get(literal.operator, literal.operator)} {args[1]}"
        if literal.relation.startswith(TEMPLATE):
            return filled(literal.relation[1:], args)
        index = self.notation.judgements.get(literal.relation)
        sort = "" if index is None else sort_of(literal.args[index], self.notation, sorts)
        tex = self.judgement(literal.relation, args, sort)
        return rf"\neg {enclosed(tex)}" if literal.negated else tex

    def judgement(self, relation: str, args: Sequence[str], sort: str = "") -> str:
        """A relation of some arguments. `sort` is that of its term, if it has one."""
        given = self.notation.templates.judgements
        if template := (relation == TRIPLE and given.get(sort)) or given.get(relation):
            return filled(template, args, brackets=False)
        mode = self.rules.externals.get(relation) or self.rules.modes.get(relation)
        if mode is None:
            return _applied(relation, args)
        inputs, outputs = [*args[: mode.inputs]], args[mode.inputs :]
        result = outputs[0] if len(outputs) == 1 else f"({', '.join(outputs)})"
        if (index := self.notation.judgements.get(relation)) is not None and result != "()":
            term = inputs.pop(index)
            which = f"_{{{word(relation)}}}" if self._rivals(relation) - given.keys() else ""
            return (rf"{', '.join(inputs)} \vdash " if inputs else "") + (
                rf"{term} \Downarrow{which} {result}"
            )
        call = _applied(relation, inputs)
        if result == "()":
            return call
        if relation not in self.rules.externals:
            return rf"{call} \Downarrow {result}"
        return rf"{result} \in {call}" if relation in self.notation.many else f"{result} = {call}"

    def _rivals(self, relation: str) -> set[str]:
        """The other judgements on the same sort of terms."""
        sorts = {
            name: self.notation.relations.get(name, [""] * (index + 1))[index]
            for name, index in self.notation.judgements.items()
        }
        return {name for name, sort in sorts.items() if sort == sorts[relation]} - {relation}

    def name(self, relation: str, skeleton: str, constructor: str | None) -> str:
        """A skeleton has its own. A case of a Skel function is named by its constructor."""
        if relation == TRIPLE or relation not in self.rules.modes or not constructor:
            return skeleton
        alone = relation in self.notation.judgements and not self._rivals(relation)
        return constructor if alone else f"{skeleton}-{constructor}"

    def _name(self, inference: Inference) -> str:
        rule = inference.rule
        mode = self.rules.modes.get(rule.head.relation)
        index = self.notation.judgements.get(rule.head.relation)
        inputs = inference.conclusion.args[: mode.inputs if mode else 0]
        matched = map(opened, inputs if index is None else inputs[index : index + 1])
        known = (p.constructor for p in matched if isinstance(p, Compound))
        first = next((c for c in known if c in self.notation.constructors), None)
        name = self.name(rule.head.relation, rule.name, first)
        return "-".join([name, *filter(None, inference.cases)])

    def figures(self) -> list[Figure]:
        """An inference rule for each path of each rule, under a name of its own."""
        found = [*inferences(self.rules, self.notation.templates.filters)]
        titles = [*map(self._name, found)]
        repeats, seen, figures = Counter(titles), Counter[str](), []
        for inference, title in zip(found, titles, strict=True):
            head: Atom = inference.conclusion
            mode = self.rules.modes.get(head.relation)
            names = letters(inference, self.notation, mode.inputs if mode else len(head.args))
            sorts = sorts_in([*inference.as_written, head, *inference.premises], self.notation)
            conclusion, *premises = (
                self.literal(p, names, sorts) for p in (head, *inference.premises)
            )
            seen[title] += 1
            title += f"-{seen[title]}" if repeats[title] > 1 else ""
            telling = (p for p in premises if len({*p.split(" = ")}) > 1 or " = " not in p)
            figures.append(Figure(title, tuple(dict.fromkeys(telling)), conclusion))
        return figures


def _applied(name: str, args: Sequence[str]) -> str:
    return word(name) + (f"({', '.join(args)})" if args else "")
