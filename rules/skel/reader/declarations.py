"""Reads the declarations of a Skel file, in today's spelling and in the older ones."""

from __future__ import annotations

from rules.skel.limits import MAX_PATTERN_NESTING
from rules.skel.reader import syntax as s
from rules.skel.reader.parser import Parser, curried
from rules.skel.reader.tokens import file_tokens
from rules.text.errors import InputError
from rules.text.places import Source
from rules.trampoline import finish


def read_declarations(source: Source, errors: list[InputError]) -> list[s.Declaration]:
    """What can be read. After an error, reading resumes at the next declaration."""
    try:
        parser = _Declarations(file_tokens(source))
    except InputError as error:
        errors.append(error)
        return []
    declarations = []
    while parser.next.kind != "end":
        start = parser.index
        try:
            declarations.append(parser.declaration())
        except InputError as error:
            errors.append(error)
            parser.skeletons = 0
            parser.seek(max(parser.index, start + 1))
            while not parser.at_declaration():
                parser.take()
    return declarations


class _Declarations(Parser):
    def declaration(self) -> s.Declaration:
        keyword = self.next
        if self.accept("type"):
            return self._type()
        if self.accept("val", "term"):
            return self._val()
        if self.accept("binder"):
            symbol = self.expect_kind("binder", "a symbol such as `@`")
            self.expect("=", ":=")
            return s.BinderDeclaration(symbol.place, symbol.text, self.name("a function"))
        if self.accept("require", "open", "include"):
            name = self._declared("the name of a file")
            return s.Import(name.place, name.name, keyword.text != "require")
        if keyword.text == "hook":
            raise InputError("`hook` declarations are not supported: use `val`", keyword.place)
        raise self.error("`type`, `val`, `binder` or `require`")

    def _declared(self, wanted: str) -> s.Name:
        if "::" in self.next.text:
            raise self.error(wanted)
        return self.name(wanted)

    def _type_parameters(self) -> tuple[s.Name, ...]:
        if not self.accept("<"):
            return ()
        return self.listed(lambda: self._declared("a type variable"), ">")

    def _type(self) -> s.TypeDeclaration:
        name = self._declared("the name of a type")
        head = name.place, name.name, self._type_parameters()
        if not self.accept("=", ":="):
            return s.TypeDeclaration(*head)
        if self.accept("|") or (self.next.kind == "name" and s.is_constructor(self.next.text)):
            constructors = [self._constructor()]
            while self.accept("|"):
                constructors.append(self._constructor())
            return s.TypeDeclaration(*head, constructors=tuple(constructors))
        if self.peek().kind == "name" and self.peek(2).text == ":" and self.accept("("):
            return s.TypeDeclaration(*head, fields=self.listed(self._field, ")"))
        return s.TypeDeclaration(*head, alias=self.type())

    def _constructor(self) -> tuple[s.Name, s.TypeSyntax]:
        name = self._declared("a constructor")
        if not s.is_constructor(name.name):
            raise InputError("a constructor starts with a capital letter", name.place)
        if self.next.text == "of" and self.peek().text != "|":
            raise InputError("Skel has no `of`: the type follows the constructor", self.next.place)
        return name, self.type() if self.at_atom() else s.TypeSyntax(name.place, s.TUPLE)

    def _field(self) -> tuple[s.Name, s.TypeSyntax]:
        name = self._declared("the name of a field")
        self.expect(":")
        return name, self.type()

    def _val(self) -> s.ValDeclaration:
        name = self._declared("the name of a value")
        if s.is_constructor(name.name):
            raise InputError("only a constructor starts with a capital letter", name.place)
        variables = self._type_parameters()
        parameters = self.parameters()
        if not self.accept(":"):
            raise self.error("`:` and the type of the result" if parameters else "`:`")
        while len(parameters) < MAX_PATTERN_NESTING and (named := self._named_parameter()):
            parameters.append(named)
        type = self.type()
        for parameter in reversed(parameters):
            type = s.TypeSyntax(parameter.place, s.ARROW, (_type_of(parameter), type))
        signature = self.since(name.place)
        body = None
        if self.accept("=", ":="):
            body = curried(name.place, parameters, finish(self.skeleton()))
        return s.ValDeclaration(name.place, name.name, variables, type, body, signature)

    def _named_parameter(self) -> s.Node | None:
        """The older `x:type ->` or `(x: type) ->`, inside the type of a value."""
        start = self.index
        try:
            pattern = self.simple_pattern()
            if self.accept(":"):
                pattern = s.Annotated(pattern.place, pattern, self.simple_type())
            if isinstance(pattern, s.Annotated) and self.accept("->"):
                return pattern
        except InputError:
            pass  # It is a type, or an error that reading it as one will report.
        self.seek(start)
        return None


def _type_of(parameter: s.Node) -> s.TypeSyntax:
    if isinstance(parameter, s.Annotated):
        return parameter.type
    if isinstance(parameter, s.Tuple):
        return s.TypeSyntax(parameter.place, s.TUPLE, tuple(map(_type_of, parameter.items)))
    raise InputError("this parameter needs a type, as in `(x: nat)`", parameter.place)
