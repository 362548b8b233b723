"""`rules`: the Datalog rules that run."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from fixpoint.loading.language import Language
from fixpoint.loading.loading import LanguageLike, ProgramLike, load_language
from fixpoint.support.limits import Budget, Limits, rare_collections
from rules.datalog.syntax import RuleSet
from rules.interpretations.abstract import abstract_rules, split_rules
from rules.printers.html import preformatted
from rules.printers.prolog import show_prolog
from rules.text.errors import InputError, counted
from rules.text.notation import show_json

_FORMATS = ("datalog", "prolog", "latex", "mathpartir", "smtlib")


@dataclass(frozen=True, repr=False)
class RulesResult:
    """`rules` is the data that runs, and `text` is how it prints in the format asked for.

    In the layer "symbolic", `text` has what is left of those rules for one program, and `clauses`
    has each readable clause after its purpose.
    """

    rules: RuleSet
    text: str
    clauses: Sequence[tuple[str, str]] | None = None

    def to_json(self) -> str:
        rules = [{"name": rule.name, "rule": str(rule)} for rule in self.rules.rules]
        if self.clauses is not None:
            rules = [{"name": purpose, "rule": text} for purpose, text in self.clauses]
        return show_json({"rules": rules, "text": self.text})

    def __str__(self) -> str:
        return self.text

    def __repr__(self) -> str:
        return f"<RulesResult {counted(len(self.text.splitlines()), 'line')}>"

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
    raise InputError(f"no layer {layer}; there are concrete, abstract, split and symbolic")


def rules(
    language: LanguageLike | None = None,
    *,
    layer: str = "concrete",
    format: str = "datalog",
    program: ProgramLike | None = None,
    state: Any = None,
    limits: Limits | None = None,
) -> RulesResult:
    """One layer of a language's rules, as Datalog, Prolog or LaTeX: whole, or for mathpartir.

    The layer "symbolic" is the Horn clauses of a `program` from a symbolic `state`, or of the goals
    of a proof file that is given as the program. Its formats are "datalog" and "smtlib".
    """
    if format not in _FORMATS:
        raise InputError(f"no format {format}; there are {', '.join(_FORMATS)}")
    if layer == "symbolic":
        return _clauses(program, language, state, format, limits)
    if program is not None or state is not None or format == "smtlib":
        raise InputError("a program, --state and --format smtlib go with --layer symbolic")
    if language is None:
        raise InputError("give a language: a bundled name, or the path of a .skel or .sk file")
    loaded = load_language(language)
    found = _layer(loaded, layer)
    if format in ("datalog", "prolog"):
        return RulesResult(found, str(found) if format == "datalog" else show_prolog(found))
    from fixpoint.reports.latex import rules_latex

    return RulesResult(found, rules_latex(loaded, found, format))


def _clauses(
    subject: ProgramLike | None,
    language: LanguageLike | None,
    state: Any,
    format: str,
    limits: Limits | None,
) -> RulesResult:
    from fixpoint.proofs.symbolic.problems import problems_of
    from fixpoint.reports.clauses import as_smtlib, as_text

    if subject is None:
        raise InputError("--layer symbolic needs a program: a file, a .proof file, or -e TEXT")
    if format not in ("datalog", "smtlib"):
        raise InputError(f"the layer symbolic has the formats datalog and smtlib, not {format}")
    with Budget(limits) as budget, rare_collections():
        problems = problems_of(subject, language, state, budget)
        text, clauses = (as_smtlib(problems), []) if format == "smtlib" else as_text(problems)
    return RulesResult(problems[0].unfolded.triple.language.rules, text, clauses)
