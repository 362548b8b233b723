"""A grammar as Lark has compiled it for LALR, and what each of its forms builds."""

from __future__ import annotations

import logging
import re
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from lark import Lark, logger
from lark.exceptions import LarkError
from lark.grammar import Rule, Symbol
from lark.lexer import PatternStr

from fixpoint.loading.builder import Signature
from fixpoint.loading.grammar.indentation import Blocks, blocks_of, line_ends
from fixpoint.loading.grammar.keywords import end_keywords
from fixpoint.loading.grammar.outline import Outline
from fixpoint.loading.module import Module
from rules.text.errors import InputError
from rules.text.places import Place, Source

_LARK_ERRORS = (LarkError, re.error, OSError, RecursionError, ValueError, AssertionError)


@dataclass(frozen=True, eq=False)
class Form:
    """One way to write a rule, with its optional parts and repetitions multiplied out.

    `name` is its alias, or else the rule's own name.
    """

    rule: Rule
    name: str
    constructor: str | None
    is_sugar: bool

    @property
    def origin(self) -> str:
        return str(self.rule.origin.name)

    def keeps(self, symbol: Symbol) -> bool:
        """Whether a part gives a child. Quoted text does not."""
        return self.rule.options.keep_all_tokens or not getattr(symbol, "filter_out", False)

    @cached_property
    def children(self) -> list[Symbol] | None:
        """None where their number is not fixed, or where they go to the rule above."""
        kept = [*filter(self.keeps, self.rule.expansion)]
        inlined = (s.name.startswith("_") and not s.is_term for s in (*kept, self.rule.origin))
        return None if any(inlined) else kept

    @property
    def is_passed_on(self) -> bool:
        """Whether Lark makes no node for it, as for one child under a `?rule`."""
        return self.rule.options.expand1 and not self.rule.alias and len(self.children or ()) == 1


class Grammar:
    """Its start symbols are `start`, and the rules that are named after program sorts.

    `typed` is for Skel, whose types tell what a rule without a constructor builds.
    """

    def __init__(
        self, source: Source, signature: Signature, module: Module, typed: bool = False
    ) -> None:
        self.source, self.signature, self.module, self.typed = source, signature, module, typed
        self.outline = Outline(source)
        defined = self.outline.defined
        self.starts = [name for name in ("start", *signature.program_sort) if name in defined]
        if not self.starts:
            raise InputError("the grammar has no rule called start", source.at(0))
        self.blocks: Blocks | None = None
        try:
            self.lark = self._compiled()
            self.blocks = blocks_of(self.lark, self.outline)
            if self.blocks:
                self.lark = self._compiled(postlex=self.blocks)
            end_keywords(self.lark.terminals)
            # Lark joins the patterns only when it meets a text, and may fail then.
            re.compile("|".join(f"(?:{t.pattern.to_regexp()})" for t in self.lark.terminals))
        except _LARK_ERRORS as error:
            raise self.outline.explained(error) from None
        self.forms = [self._form(rule) for rule in self.lark.rules]
        self._of_nodes = {
            (_node_name(form.rule), single): form
            for form in sorted(self.forms, key=lambda form: form.children is not None)
            for single in ((False, True) if form.children is None else (len(form.children) == 1,))
        }

    def _compiled(self, **options: Any) -> Lark:
        return Lark(
            self.outline.text,
            parser="lalr",
            start=self.starts,
            propagate_positions=True,
            maybe_placeholders=False,
            source_path=self.source.name,
            **options,
        )

    def _form(self, rule: Rule) -> Form:
        name = self.outline.written(_node_name(rule))
        constructors = self.signature.constructor
        found = [name] if name in constructors else []
        if not found and (rule.alias or self.typed) and not name.startswith("_"):
            found = [c for c in constructors if _folded(c) == _folded(name)]
            if name in self.signature.program_sort and not rule.alias:
                found = [c for c in found if constructors[c].sort == name]
        is_sugar = bool(self.module.get(f"build_{name}"))
        form = Form(rule, name, found[0] if len(found) == 1 else None, is_sugar)
        # In `seq: simple | simple ";" seq`, only the second form is a `seq`.
        single = form.constructor and not rule.alias and len(form.children or ()) == 1
        passes = single and len(constructors[found[0]].arguments) > 1
        return replace(form, constructor=None) if passes else form

    def form_of(self, node: str, children: int) -> Form:
        """One that gives such a node of Lark's tree. All that do build the same."""
        return self._of_nodes[node, children == 1]

    def place(self, form: Form) -> Place:
        """Where a form is written."""
        patterns = {terminal.name: terminal.pattern for terminal in self.lark.terminals}
        words = {symbol.name for symbol in form.rule.expansion}
        words |= {patterns[name].raw or "" for name in words & patterns.keys()}
        alias = form.name if form.rule.alias else None
        return self.outline.find(form.origin.partition("{")[0], alias, words)

    def describe(self, terminal: str) -> str:
        """A terminal, in the words of a message."""
        special = {"$END": "the end"}
        if self.blocks:
            special[self.blocks.NL_type] = "the end of the line"
            special[self.blocks.INDENT_type] = "an indented line"
            special[self.blocks.DEDENT_type] = "the end of the block"
        if terminal in special:
            return special[terminal]
        pattern = self.lark.get_terminal(terminal).pattern
        if isinstance(pattern, PatternStr) or terminal.startswith("__"):
            return f"`{pattern.value}`"
        name = terminal.lower().strip("_").replace("_", " ")
        return f"{'an' if name[:1] in 'aeio' else 'a'} {name}"

    @property
    def has_line_ends(self) -> bool:
        return bool(line_ends(self.lark))

    @cached_property
    def conflicts(self) -> list[str]:
        """The terminals before which it is ambiguous. Lark tells them only to its logger."""
        heard: list[str] = []

        def listen(record: logging.LogRecord) -> bool:
            heard.append(record.getMessage())
            return False

        level = logger.level
        logger.setLevel(logging.DEBUG)
        logger.addFilter(listen)
        try:
            self._compiled()
        finally:
            logger.removeFilter(listen)
            logger.setLevel(level)
        return re.findall(r"Shift/Reduce conflict for terminal (\w+)", "\n".join(heard))


def _folded(name: str) -> str:
    """So that `if_then` names `IfThen`."""
    return name.rpartition("::")[2].replace("_", "").lower()


def _node_name(rule: Rule) -> str:
    """What Lark calls the trees of a rule."""
    return str(rule.alias or rule.options.template_source or rule.origin.name)
