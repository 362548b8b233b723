"""Reads the types, patterns and skeletons of Skel."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from rules.skel.limits import MAX_PATTERN_NESTING, MAX_SKELETON_NESTING
from rules.skel.reader import syntax as s
from rules.skel.reader.tokens import INFINITIES, Cursor, program_tokens
from rules.text.errors import InputError
from rules.text.places import Place
from rules.trampoline import Deep, finish

# Older or rarer keywords, which are also good names: `term` is the usual name of a type.
SOFT_KEYWORDS = ("term", "open", "require", "include", "hook")
_LITERALS = ("integer", "numeral", "string", "reference", "quotation")


class Parser(Cursor):
    """Constructors and tuples nest without limit, so skeletons are read as `Deep` tasks."""

    patterns = 0
    skeletons = 0

    def at_declaration(self) -> bool:
        token, after = self.next, self.peek()
        if token.text == "binder":
            return after.kind == "binder"
        if token.text in SOFT_KEYWORDS:
            return token.place.column == 1 and after.kind == "name"
        return token.text in ("type", "val") or token.kind == "end"

    def at_atom(self) -> bool:
        token = self.next
        if token.kind == "name":
            return not self.at_declaration()
        return token.text in ("(", "[", "{", "~") or token.kind in _LITERALS

    def name(self, wanted: str = "a name") -> s.Name:
        token = self.expect_kind("name", wanted)
        return s.Name(token.place, token.text)

    def instance(self) -> s.Name:
        """A name, with its type arguments if it has any."""
        token = self.take()
        types = self.listed(self.type, ">") if self.accept("<") else None
        return s.Name(self.since(token.place), token.text, types)

    @contextmanager
    def _nested(self) -> Iterator[Place]:
        if self.patterns > MAX_PATTERN_NESTING:
            limit = f"the limit of {MAX_PATTERN_NESTING}"
            raise InputError(
                f"this type, pattern or literal nests deeper than {limit}", self.next.place
            )
        self.patterns += 1
        try:
            yield self.next.place
        finally:
            self.patterns -= 1

    def type(self) -> s.TypeSyntax:
        with self._nested() as start:
            left = self.simple_type()
            if not self.accept("->"):
                return left
            right = self.type()
            return s.TypeSyntax(self.since(start), s.ARROW, (left, right))

    def simple_type(self) -> s.TypeSyntax:
        start = self.next.place
        if self.accept("("):
            items = self.listed(self.type, ")")
            return items[0] if len(items) == 1 else s.TypeSyntax(self.since(start), s.TUPLE, items)
        if self.next.kind != "name":
            raise self.error("a type")
        name = self.instance()
        return s.TypeSyntax(name.place, name.name, name.types or ())

    def pattern(self) -> s.Node:
        with self._nested() as start:
            choices = [self._constructor_pattern()]
            while self.accept("|"):
                choices.append(self._constructor_pattern())
            return choices[0] if len(choices) == 1 else s.Either(self.since(start), tuple(choices))

    def _constructor_pattern(self) -> s.Node:
        pattern = self.simple_pattern()
        if isinstance(pattern, s.Construct) and pattern.argument is None and self.at_atom():
            argument = self.simple_pattern()
            return s.Construct(self.since(pattern.place), pattern.constructor, argument)
        return pattern

    def simple_pattern(self) -> s.Node:
        token = self.next
        if token.kind == "name" and s.is_constructor(token.text):
            name = self.instance()
            return s.Construct(name.place, name)
        if token.kind == "name" and "::" not in token.text:
            return self.name()
        if not self.accept("("):
            raise self.error("a pattern")
        if self.next.kind == "name" and self.peek().text == "=":
            fields = self.listed(lambda: (self._label(), self._typed_pattern()), ")")
            return s.Record(self.since(token.place), fields)
        items = self.listed(self._typed_pattern, ")")
        return items[0] if len(items) == 1 else s.Tuple(self.since(token.place), items)

    def _typed_pattern(self) -> s.Node:
        return self._annotated(self.pattern())

    def _annotated(self, inner: s.Node) -> s.Node:
        return s.Annotated(inner.place, inner, self.type()) if self.accept(":") else inner

    def _label(self) -> s.Name:
        name = self.name("the name of a field")
        self.expect("=")
        return _unprefixed(name)

    def parameters(self) -> list[s.Node]:
        parameters: list[s.Node] = []
        while self.at_atom():
            if len(parameters) == MAX_PATTERN_NESTING:
                limit = f"the limit of {MAX_PATTERN_NESTING} curried parameters"
                raise InputError(f"this function has more than {limit}", self.next.place)
            parameters.append(self.simple_pattern())
        return parameters

    def skeleton(self) -> Deep[s.Node]:
        start = self.next.place
        lets: list[s.Let] = []
        while True:
            if self.next.text == "let":
                lets.append((yield self._let()))
                continue
            last: s.Node = yield self._simple()
            if not self.accept(";"):
                return s.Chain(self.since(start), tuple(lets), last) if lets else last
            lets.append(s.Let(last.place, None, last, self._binder()))

    def _inner(self) -> Deep[s.Node]:
        """A skeleton inside a `let`, a `match`, a `branch` or a function."""
        self.skeletons += 1
        if self.skeletons > MAX_SKELETON_NESTING:
            limit = f"the limit of {MAX_SKELETON_NESTING}"
            raise InputError(f"this skeleton nests deeper than {limit}", self.next.place)
        inner: s.Node = yield self.skeleton()
        self.skeletons -= 1
        return inner

    def _binder(self) -> s.Name | None:
        return self.instance() if self.next.kind == "binder" else None

    def _let(self) -> Deep[s.Let]:
        start = self.take().place
        pattern = self.pattern()
        parameters = self.parameters() if isinstance(pattern, s.Name) else []
        if parameters and pattern.place.text == "rec":
            raise InputError("Skel has no `let rec`: declare the function with `val`", start)
        type = self.type() if self.accept(":") else None
        place = self.since(start)
        if type and not parameters and self.accept("in"):
            return s.Let(place, pattern, s.Exists(place, type))
        self.expect("=")
        binder = self._binder()
        bound: s.Node = yield self._inner()
        self.expect("in")
        if type and parameters:
            bound = s.Annotated(bound.place, bound, type)
        elif type:
            pattern = s.Annotated(pattern.place, pattern, type)
        return s.Let(place, pattern, curried(place, parameters, bound), binder)

    def _simple(self) -> Deep[s.Node]:
        start = self.next.place
        special = {"match": self._match, "branch": self._branch, "\\": self._function}
        if self.next.text in special:
            form: s.Node = yield special[self.take().text](start)
            return form
        bare = self.next.kind == "name"
        node: s.Node = yield self._atom()
        if bare and isinstance(node, s.Construct) and self.at_atom():
            argument = yield self._atom()
            node = s.Construct(self.since(start), node.constructor, argument)
        arguments = []
        while self.at_atom():
            arguments.append((yield self._atom()))
        if self.next.text == "\\":
            arguments.append((yield self._function(self.take().place)))
        if arguments:
            node = s.Apply(self.since(start), node, tuple(arguments))
        while self.accept("<-"):
            self.expect("(")
            node = yield self._record(start, node)
        return node

    def _match(self, start: Place) -> Deep[s.Node]:
        subject = yield self._inner()
        self.expect("with")
        place = self.since(start)
        cases: list[tuple[s.Node, s.Node]] = []
        while not self.accept("end"):
            if not self.accept("|") and cases:
                raise self.error(f"`|` or the `end` of the match of line {start.line}")
            pattern = self.pattern()
            self.expect("->")
            cases.append((pattern, (yield self._inner())))
        return s.Match(place, subject, tuple(cases))

    def _branch(self, start: Place) -> Deep[s.Node]:
        bodies: list[s.Node] = []
        while not self.accept("end"):
            if not self.accept("or") and bodies:
                raise self.error(f"`or` or the `end` of the branch of line {start.line}")
            bodies.append((yield self._inner()))
        if bodies:
            return s.Branch(start, tuple(bodies))
        return self._annotated(s.Branch(self.since(start), ()))

    def _function(self, start: Place) -> Deep[s.Node]:
        parameters = [self.pattern(), *self.parameters()]
        if self.accept(":"):
            last = parameters.pop()
            parameters.append(s.Annotated(last.place, last, self.simple_type()))
        place = self.since(start)
        self.expect("->")
        return curried(place, parameters, (yield self._inner()))

    def _atom(self) -> Deep[s.Node]:
        token = self.next
        node: s.Node
        if token.kind == "name":
            name = self.instance()
            node = s.Construct(name.place, name) if s.is_constructor(token.text) else name
        elif token.kind in ("integer", "string"):
            node = s.Literal(token.place, self.literal())
        elif token.kind == "numeral":
            cause = f"`{token.text[:40]}` is no literal: numbers are integers, written in decimal"
            raise InputError(f"{cause}. Give any other as a string, to a read_TYPE", token.place)
        elif token.kind in ("reference", "quotation") or token.text in INFINITIES:
            node = s.Verbatim(self.take().place)
        elif self.accept("~"):
            self.expect_kind("string", "a string")
            node = s.Verbatim(self.since(token.place))
        elif self.accept("[", "{"):
            with self._nested():
                node = yield self._collection(token.place, token.text == "{")
        elif not self.accept("("):
            raise self.error("a term")
        elif self.next.kind == "name" and self.peek().text == "=":
            node = yield self._record(token.place, None)
        else:
            items = []
            while not self.accept(")"):
                items.append(self._annotated((yield self.skeleton())))
                self._comma(")")
            node = items[0] if len(items) == 1 else s.Tuple(self.since(token.place), tuple(items))
        while self.accept("."):
            if self.next.kind not in ("name", "integer"):
                raise self.error("the name of a field")
            label = self.take()
            node = s.Project(
                self.since(token.place), node, _unprefixed(s.Name(label.place, label.text))
            )
        return node

    def _comma(self, close: str) -> None:
        if not self.accept(",") and self.next.text != close:
            raise self.error(f"`,` or `{close}`")

    def _record(self, start: Place, base: s.Node | None) -> Deep[s.Node]:
        fields: list[tuple[s.Name, s.Node]] = []
        while not (fields and self.accept(")")):
            label = self._label()
            fields.append((label, (yield self.skeleton())))
            self._comma(")")
        return s.Record(self.since(start), tuple(fields), base)

    def _collection(self, start: Place, is_map: bool) -> Deep[s.Node]:
        close = "}" if is_map else "]"
        items: list[s.Node] = []
        while not self.accept(close):
            if is_map and self.next.kind in ("name", "keyword") and self.peek().text == ":":
                key = self.take()
                items.append(s.Literal(key.place, key.text))
            elif is_map:
                items.append((yield self._simple()))
            if is_map:
                self.expect(":")
            items.append((yield self._simple()))
            self._comma(close)
        return s.Collection(self.since(start), tuple(items), is_map)


def _unprefixed(field: s.Name) -> s.Name:
    """The type of a record tells which file its fields are from."""
    return s.Name(field.place, field.name.rpartition("::")[2])


def curried(place: Place, parameters: Sequence[s.Node], body: s.Node) -> s.Node:
    for parameter in reversed(parameters):
        body = s.Function(place, parameter, body)
    return body


def read_expression(where: Place) -> s.Node:
    parser = Parser(program_tokens(where))
    node = finish(parser.skeleton())
    parser.expect_kind("end", "the end of the expression")
    return node


def read_type(where: Place) -> s.TypeSyntax:
    parser = Parser(program_tokens(where))
    type = parser.type()
    parser.expect_kind("end", "the end of the type")
    return type
