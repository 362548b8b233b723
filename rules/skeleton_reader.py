"""The reader of `.skel` files. It checks syntax only; `wellformed` checks the rest."""

from __future__ import annotations

from copy import copy
from functools import partial

from rules.patterns import MAX_NESTING, Compound, Const, Pattern, Var
from rules.skeletons import (
    JUDGEMENTS,
    PATTERNS,
    RESULT,
    STATE,
    BaseSort,
    Body,
    Bone,
    Branches,
    Constructor,
    Filter,
    FilterSignature,
    FlowSort,
    Hook,
    ProgramSort,
    SkeletalSemantics,
    Skeleton,
    Sort,
)
from rules.text.errors import IllFormed, InputError
from rules.text.places import Place, Source
from rules.text.scanner import Scanner, Token, token_pattern

_TOKENS = token_pattern("( ) [ ] { } , ; | : := ≔ -> → ?> ?▷ × *")
_DECLARATIONS = ("base", "flow", "program", "constructor", "filter")
_OTHER_DECLARATIONS = ("judgement", "judgment", "relation", "hook", "val", "type", "data")

_HOOK = "`H(state, term, result)`"
# What to write for a literal, and for a term, that stands where only a variable may.
_REMEDIES = {
    "head": (
        f"a head cannot match `{{}}`; name the argument, and test it with a filter. {PATTERNS}",
        "a head cannot match the nested `{}(...)`, as one skeleton serves all the terms of its "
        f"constructor; name the argument, and take it apart with a filter. {PATTERNS}",
    ),
    "input": (
        "a filter takes no literal such as `{}`; let a filter without inputs give it, as in "
        "`one() ?> n`, or put it in the filter's function",
        "filters do not nest, and only a hook takes a term; write `{}(...) ?> y;` first and use y",
    ),
    "state": (
        "a hook's state cannot be the literal `{}`; let a filter give it first",
        "a hook's state is a variable; write `{}(...) ?> s;` first and use s",
    ),
    "": (
        f"a result cannot be matched with `{{}}`; name it, and test it with a filter. {PATTERNS}",
        "a result cannot be matched with `{}(...)`; name it, and take it apart with a filter. "
        + PATTERNS,
    ),
}


def read_semantics(source: Source) -> SkeletalSemantics:
    """Raises `IllFormed` with the first syntax error of each declaration."""
    return _Reader(source).file()


class _Reader:
    def __init__(self, source: Source) -> None:
        self.scanner = Scanner(source, _TOKENS)
        self.sorts: list[Sort] = []
        self.constructors: list[Constructor] = []
        self.filters: list[FilterSignature] = []
        self.skeletons: list[Skeleton] = []
        # A bare name in a hook is a variable if the skeleton has mentioned it, else a constructor.
        self.mentioned: set[str] = set()

    def file(self) -> SkeletalSemantics:
        errors = []
        while self.scanner.next.kind != "end":
            start = self.scanner.next
            try:
                self.declaration()
            except InputError as error:
                errors.append(error)
                self.skip_declaration(start)
        if errors:
            raise IllFormed(errors)
        parts = self.sorts, self.constructors, self.filters, self.skeletons
        return SkeletalSemantics(*map(tuple, parts))  # type: ignore[arg-type]

    def skip_declaration(self, start: Token) -> None:
        while self.scanner.next.kind != "end" and (
            self.scanner.next is start
            or self.scanner.next.place.column > start.place.column
            or not self.at_declaration()
        ):
            self.scanner.take()

    def at_declaration(self) -> bool:
        ahead = copy(self.scanner)
        first = ahead.take()
        if first.kind != "name" or not ahead.accept("("):
            return first.text in _DECLARATIONS
        depth = 1
        while depth and ahead.next.kind != "end" and ahead.next.text not in (";", ":=", "≔"):
            text = ahead.take().text
            depth += (text == "(") - (text == ")")
        return ahead.next.text in (":=", "≔")

    def declaration(self) -> None:
        scanner = self.scanner
        first = scanner.expect_kind("name", f"{', '.join(_DECLARATIONS)} or a skeleton")
        if scanner.next.text == "(":
            is_input = (inner := scanner.peek().text) in self.mentioned and not self.declares(inner)
            try:
                self.skeletons.append(self.skeleton(first))
            except InputError:
                if not (is_input and any(f.name == first.text for f in self.filters)):
                    raise
                cause = f"{first.text} is a filter, and its outputs follow `?>`"
                raise InputError(cause, first.place) from None
            return
        if first.text not in _DECLARATIONS:
            hint = f". {JUDGEMENTS}" if first.text in _OTHER_DECLARATIONS else ""
            raise InputError(
                f"expected {', '.join(_DECLARATIONS)} or a skeleton such as "
                f"`Name(constructor(t)) := ...`, found `{first.text}`{hint}",
                first.place,
            )
        names = [scanner.expect_kind("name", "a name")]
        while scanner.accept(","):
            names.append(scanner.expect_kind("name", "a name"))
        if first.text in ("base", "flow"):
            kind = BaseSort if first.text == "base" else FlowSort
            self.sorts += [kind(name.text, place=name.place) for name in names]
            return
        scanner.expect(":")
        before: tuple[str, ...] = self.sort_list()
        after: tuple[str, ...]
        if first.text == "constructor" and len(before) == 1 and not self.at_arrow():
            before, after = (), before
        else:
            scanner.expect("->", "→")
            after = self.sort_list()
        for name in names:
            place = scanner.since(name.place)
            if first.text == "filter":
                self.filters.append(FilterSignature(name.text, before, after, place=place))
            elif first.text == "constructor" and len(after) == 1:
                self.constructors.append(Constructor(name.text, before, after[0], place=place))
            elif first.text == "program" and len(before) == len(after) == 1:
                self.sorts.append(ProgramSort(name.text, before[0], after[0], place=place))
            elif first.text == "program":
                cause = "a program sort has one input sort and one output sort"
                remedy = "declare a flow sort for the tuple, and filters that make and open it"
                raise InputError(f"{cause}: {remedy}. {JUDGEMENTS}", place)
            else:
                raise InputError("a constructor builds terms of exactly one sort", place)

    def at_arrow(self) -> bool:
        return self.scanner.next.text in ("->", "→")

    def sort_list(self) -> tuple[str, ...]:
        scanner = self.scanner
        bracketed = scanner.accept("(")
        if bracketed and scanner.accept(")"):
            return ()
        sorts = [scanner.expect_kind("name", "a sort").text]
        while scanner.accept(",", "×", "*"):
            sorts.append(scanner.expect_kind("name", "a sort").text)
        if bracketed:
            scanner.expect(")")
        return tuple(sorts)

    def variable(self, at: str = "") -> str:
        """`at` tells which of `_REMEDIES` is for a term or a literal that stands here."""
        scanner = self.scanner
        token = scanner.next
        is_literal = token.kind in ("integer", "string") or token.text in ("(", "[")
        if is_literal or (token.kind == "name" and scanner.peek().text == "("):
            remedy = _REMEDIES[at][not is_literal].format(token.text[:40])
            raise InputError(f"expected a variable: {remedy}", token.place)
        name = scanner.expect_kind("name", "a variable").text
        name = STATE if name == "x_σ" else name
        self.mentioned.add(name)
        return name

    def skeleton(self, name: Token) -> Skeleton:
        scanner = self.scanner
        self.mentioned = {STATE}
        scanner.expect("(")
        constructor = scanner.expect_kind("name", "a constructor").text
        head = partial(self.variable, "head")
        variables = scanner.listed(head, ")") if scanner.accept("(") else ()
        if scanner.next.text == ",":
            cause = (
                f"a skeleton's head holds one term; its state is {STATE} and its result {RESULT}"
            )
            raise InputError(f"{cause}. {JUDGEMENTS}", scanner.next.place)
        scanner.expect(")")
        place = scanner.since(name.place)
        scanner.expect(":=", "≔")
        body = self.body(0)
        if scanner.next.kind != "end" and not self.at_declaration():
            raise scanner.error("`;` and another bone, or the next declaration")
        return Skeleton(name.text, constructor, variables, body, place=place)

    def body(self, depth: int) -> Body:
        scanner = self.scanner
        bones: list[Bone] = []
        while not (
            scanner.next.kind == "end" or scanner.next.text in ("|", "]") or self.at_declaration()
        ):
            bones += self.branches(depth) if scanner.next.text == "[" else [self.bone()]
            if not scanner.accept(";"):
                break
        return tuple(bones)

    def branches(self, depth: int) -> Body:
        scanner = self.scanner
        start = _within(depth, scanner.take().place)
        bodies = [self.body(depth + 1)]
        while scanner.accept("|"):
            bodies.append(self.body(depth + 1))
        if not scanner.accept("]"):
            raise scanner.error("`;`, `|` or `]`")
        if len(bodies) == 1 and scanner.next.text != "{":
            return bodies[0]  # The paper puts brackets around a whole body.
        shared = scanner.listed(self.variable, "}") if scanner.accept("{") else ()
        return (Branches(tuple(bodies), shared, place=scanner.since(start)),)

    def bone(self) -> Bone:
        scanner = self.scanner
        name = scanner.expect_kind("name", "a hook, a filter or `[`")
        if scanner.next.text != "(":
            raise self.no_bone(name)
        scanner.take()
        if name.text == "H":
            state = self.variable("state")
            scanner.expect(",")
            term = self.term(0)
            if scanner.next.text == ")":
                raise InputError(f"a hook is {_HOOK}: name its result", scanner.next.place)
            scanner.expect(",")
            result = self.variable()
            if scanner.next.text == ",":
                raise InputError(f"a hook is {_HOOK}. {JUDGEMENTS}", scanner.next.place)
            scanner.expect(")")
            return Hook(state, term, result, place=scanner.since(name.place))
        inputs = scanner.listed(partial(self.variable, "input"), ")")
        outputs: tuple[str, ...] = ()
        if self.at_arrow() or scanner.next.text in ("=", "?", ">"):
            raise scanner.error("`?>` before a filter's outputs")
        if scanner.accept("?>", "?▷"):
            many = scanner.accept("(")
            outputs = scanner.listed(self.variable, ")") if many else (self.variable(),)
            while not many and scanner.accept(","):
                outputs += (self.variable(),)
        return Filter(name.text, inputs, outputs, place=scanner.since(name.place))

    def no_bone(self, name: Token) -> InputError:
        """Why a name that is not applied to anything starts no bone."""
        scanner = self.scanner
        if name.text in ("if", "match", "case", "let"):
            cause = f"a skeleton has no `{name.text}`: a choice is `[ test(x); ... | ... ]{{x_o}}`"
            return InputError(
                f"{cause}, and a filter or a hook defines a variable. {PATTERNS}", name.place
            )
        if scanner.next.text not in ("=", ":=", "≔", "<", "?>", "?▷", "->", "→"):
            return scanner.error("`(`, as a bone is a hook or a filter with its inputs")
        ahead = copy(scanner)
        arrow = ahead.take().text in ("?>", "?▷", "->", "→")
        other = ahead.take()
        target, source = (other.text, name.text) if arrow else (name.text, other.text)
        if ahead.next.text == "(" and not arrow:
            remedy = (
                f"`H(state, term, {target})`" if source == "H" else f"`{source}(...) ?> {target}`"
            )
        elif other.kind == "name" and ahead.next.kind != "other":
            remedy = f"`same({source}) ?> {target}`, with a filter `same` that returns its input"
        else:
            remedy = f"`f(...) ?> {target}`, with a filter `f` that computes it"
        cause = "a skeleton has no assignment; only a hook or a filter defines a variable"
        return InputError(f"{cause}: write {remedy}", scanner.next.place)

    def term(self, depth: int) -> Pattern:
        scanner = self.scanner
        if scanner.next.kind in ("integer", "string"):
            return Const(scanner.literal())
        name = scanner.expect_kind("name", "a term")
        if scanner.accept("("):
            _within(depth, name.place)
            return Compound(name.text, scanner.listed(lambda: self.term(depth + 1), ")"))
        if name.text in self.mentioned:
            return Var(name.text)
        if name.text in ("true", "false") and not self.declares(name.text):
            return Const(name.text == "true")
        return Compound(name.text)

    def declares(self, name: str) -> bool:
        return any(constructor.name == name for constructor in self.constructors)


def _within(depth: int, place: Place) -> Place:
    if depth >= MAX_NESTING:
        raise InputError(f"nested more deeply than the limit of {MAX_NESTING}", place)
    return place
