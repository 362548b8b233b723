"""`run`: every result of a program."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

from frozendict import frozendict

from fixpoint.api.integers import UNUSED, Integers, read_integers
from fixpoint.api.stuck import RunReport, stray_term_note
from fixpoint.concrete.derivations import Derivation
from fixpoint.concrete.persistent import Rebuilder
from fixpoint.concrete.running import MAX_PARTIAL, Outcome, Status, evaluate
from fixpoint.concrete.trees import TREE_LINES, show_tree, tree_html, tree_json
from fixpoint.engine.externals import FilterError
from fixpoint.loading.language import Call, Language
from fixpoint.loading.loading import LanguageLike, ProgramLike, parse
from fixpoint.support.limits import Budget, Limits
from fixpoint.symbolic.inputs import limited_to
from rules.printers.html import preformatted
from rules.text.errors import InputError
from rules.text.notation import show_json
from rules.text.scanner import natural_order

if TYPE_CHECKING:
    from fixpoint.concrete.paths.following import Paths

_FORMATS = ("text", "latex", "mathpartir")


@dataclass(frozen=True, repr=False)
class RunResult:
    """The results are all there only if `status` is "ok".

    `note` is empty, unless the program may not have been taken as it was meant.
    """

    language: Language
    _report: RunReport = field(compare=False)
    _tree: bool = False
    note: str = ""
    _format: str = "text"

    @property
    def _outcome(self) -> Outcome:
        return self._report.outcome

    @property
    def status(self) -> Status:
        return self._outcome.status

    @cached_property
    def _order(self) -> list[int]:
        """By their text, so that every engine lists the results alike."""
        results, show = self._outcome.results, self.language.show
        if len(results) < 2:
            return [*range(len(results))]
        return sorted(range(len(results)), key=lambda n: natural_order(show(results[n], 2000)))

    @cached_property
    def results(self) -> tuple[Any, ...]:
        """As the language's `view` shows them; a While store is a frozendict."""
        view = Rebuilder(frozendict, self.language.view)
        return tuple(view(self._outcome.results[n]) for n in self._order)

    @property
    def explanation(self) -> str:
        """Why there is no result, or why there may be more. Empty if the status is "ok"."""
        return self._report.explanation

    @property
    def stuck_paths(self) -> int:
        """How many paths are known to get stuck past their guards, whether or not others do."""
        return max(self._report.stuck.count, self.status == "stuck")

    @property
    def all_paths_followed(self) -> bool:
        """Whether `stuck_paths` is exact. In a long run that takes `all_paths=True`."""
        return self._report.stuck.limit is None

    @property
    def warning(self) -> str:
        """Shows a path that gets stuck, if there is one and the status is not "stuck"."""
        return self._report.warning

    @property
    def derivations(self) -> tuple[Derivation, ...]:
        """One for each result, if the run was made with `tree=True`."""
        found = self._outcome.derivations
        return tuple(found[n] for n in self._order) if found else ()

    @cached_property
    def triples(self) -> Sequence[Derivation]:
        """Every triple that the run demanded and found, once each, with a derivation.

        Where paths meet, there are far more triples than steps, so this may raise `LimitReached`.
        """
        if self._outcome.record is None:
            raise InputError("a run keeps its triples only with tree=True, on the compiled engine")
        return self._outcome.record.triples()

    def text(self, tree_lines: int = TREE_LINES) -> str:
        """The results, a line each, or each above its derivation, or the derivations in LaTeX."""
        if self._format != "text" and self.derivations:
            from fixpoint.reports.latex import trees_latex

            return trees_latex(self.language, self.derivations, tree_lines, self._format)
        rows = [self.language.show(self._outcome.results[n]) for n in self._order]
        if not self.derivations:
            return "\n".join(rows)
        trees = (show_tree(derivation, tree_lines) for derivation in self.derivations)
        return "\n\n".join(f"{row}\n{tree}" for row, tree in zip(rows, trees, strict=True))

    def to_json(self, tree_lines: int = TREE_LINES) -> str:
        results = [self.language.json(self._outcome.results[n]) for n in self._order]
        document: dict[str, Any] = {"status": self.status, "results": results}
        if self._tree:
            document["derivations"] = [tree_json(d, tree_lines) for d in self.derivations]
        return show_json(document | self._report.json())

    def __str__(self) -> str:
        return "\n".join(filter(None, (self.text(), self.explanation, self.warning, self.note)))

    def __repr__(self) -> str:
        return f"<RunResult {self.status}, {len(self._outcome.results)} found>"

    def _repr_html_(self) -> str:
        if self.status == "ok" and self.derivations:
            return "".join(map(tree_html, self.derivations))
        return preformatted(str(self))


def run(
    program: ProgramLike,
    *,
    language: LanguageLike | None = None,
    state: Any = None,
    tree: bool = False,
    engine: str = "compiled",
    limits: Limits | None = None,
    trace: bool | Callable[[str], object] = False,
    trace_depth: int | None = None,
    trace_only: str | Iterable[str] = (),
    all_paths: bool = False,
    format: str = "text",
    integers: Integers = None,
) -> RunResult:
    """Run a program, given as text or as a `Path`, from a state given as text or as data.

    `trace` prints each step, or is a function that is given each line. `trace_depth` and
    `trace_only`, which names constructors or skeletons, leave steps out, and imply it. The `format`
    "latex" or "mathpartir" makes the result's text its derivations, and implies `tree`. With
    `integers`, such as `[3, 5]` or "3,5", `fixpoint.any_integer` gives only these.
    """
    if format not in _FORMATS:
        raise InputError(f"no format {format}; there are {', '.join(_FORMATS)}")
    tree = tree or format != "text"
    parsed, limits = parse(program, language).apart(state), limits or Limits()
    loaded, call = parsed.language, parsed.language.call(parsed.term, state)
    with limited_to(read_integers(integers)) as supply:
        try:
            paths = _traced(loaded, call, limits, trace, trace_depth, trace_only)
            with Budget(limits) as budget:
                outcome = _cut_short(paths) or evaluate(loaded, call, budget, engine, tree)
        except FilterError as error:
            if note := stray_term_note(loaded, state):
                raise FilterError(f"{error.message}\n{note}", error.place) from error.__cause__
            raise
    report = RunReport(loaded, call, outcome, limits, all_paths, paths, budget.steps, supply)
    notes = (
        loaded.remark(parsed.term, state),
        stray_term_note(loaded, state) if outcome.status == "stuck" else "",
        UNUSED * (integers is not None and not supply.drew),
    )
    return RunResult(loaded, report, tree, "\n".join(filter(None, notes)), format)


def _traced(
    language: Language,
    call: Call,
    limits: Limits,
    trace: bool | Callable[[str], object],
    depth: int | None,
    only: str | Iterable[str],
) -> Paths | None:
    """Print the steps of a run, if that was asked for, and give its paths."""
    names = [only] if isinstance(only, str) else [*only]
    if not (trace or names or depth is not None):
        return None
    from fixpoint.reports.traces import traced

    return traced(language, call, limits, trace if callable(trace) else print, depth, names)


def _cut_short(paths: Paths | None) -> Outcome | None:
    """A trace that reached a limit is the outcome of the run."""
    if paths is None or paths.limit is None:
        return None
    found = tuple(answer.outputs[0] for answer in paths.root.answers.values())
    return Outcome("limit", found[:MAX_PARTIAL], paths.limit)
