"""`rules`: the Datalog rules that run."""

from __future__ import annotations

from dataclasses import dataclass

from fixpoint.loading.language import Language
from fixpoint.loading.loading import LanguageLike, load_language
from rules.datalog.syntax import RuleSet
from rules.interpretations.abstract import abstract_rules, split_rules
from rules.printers.html import preformatted
from rules.printers.prolog import show_prolog
from rules.text.errors import InputError
from rules.text.notation import show_json

_FORMATS = ("datalog", "prolog", "latex", "mathpartir")


@dataclass(frozen=True)
class RulesResult:
    """`rules` is the data that runs, and `text` is how it prints in the format asked for."""

    rules: RuleSet
    text: str

    def to_json(self) -> str:
        rules = [{"name": rule.name, "rule": str(rule)} for rule in self.rules.rules]
        return show_json({"rules": rules, "text": self.text})

    def __str__(self) -> str:
        return self.text

    def _repr_html_(self) -> str:
        return preformatted(self.text)


def _layer(language: Language, layer: str) -> RuleSet:
    match layer:
        case "concrete":
            return language.rules
        case "abstract":
            return abstract_rules(language.semantics)
        case "split":
            return split_rules()
    raise InputError(f"no layer {layer}; there are concrete, abstract and split")


def rules(
    language: LanguageLike, *, layer: str = "concrete", format: str = "datalog"
) -> RulesResult:
    """One layer of a language's rules, as Datalog, Prolog or LaTeX: whole, or for mathpartir."""
    if format not in _FORMATS:
        raise InputError(f"no format {format}; there are {', '.join(_FORMATS)}")
    loaded = load_language(language)
    found = _layer(loaded, layer)
    if format in ("datalog", "prolog"):
        return RulesResult(found, str(found) if format == "datalog" else show_prolog(found))
    from fixpoint.reports.latex import rules_latex

    return RulesResult(found, rules_latex(loaded, found, format))
