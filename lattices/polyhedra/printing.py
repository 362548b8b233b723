"""Constraints as people write them. `reading` takes each text back to the very same rows."""

from __future__ import annotations

import json
import re
from collections.abc import Iterable, Sequence

from lattices.polyhedra.linear import Floor, Linear, Piece, definitions, linear, variable
from rules.text.formulas import KEYWORDS, VARIABLE

_Terms = list[tuple[str, int]]


def show_name(name: str) -> str:
    return name if re.fullmatch(VARIABLE, name) and name not in KEYWORDS else json.dumps(name)


def _spelled(form: Linear) -> tuple[_Terms, int]:
    """The terms as text, with remainders in place of floors where they fit, and the constant."""
    remainders: _Terms = []
    while whole := [(a, k) for a, k in form.terms if isinstance(a, Floor) and k % a.divisor == 0]:
        atom, k = whole[-1]
        remainders.append((f"{_operand(atom.form)} mod {atom.divisor}", -k // atom.divisor))
        form = form.plus(atom.remainder, k // atom.divisor)
    plain = [
        (show_name(a) if isinstance(a, str) else f"floor({_operand(a.form)} / {a.divisor})", k)
        for a, k in form.terms
    ]
    return plain + remainders, form.constant


def _sum(terms: Iterable[tuple[str, int]], constant: int = 0) -> str:
    text = ""
    for atom, k in sorted(terms, key=lambda term: term[1] < 0):
        if " mod " in atom and (abs(k) != 1 or (k < 0 and not text)):
            atom = f"({atom})"
        sign = (" - " if k < 0 else " + ") if text else "-" * (k < 0)
        text += sign + (atom if abs(k) == 1 else f"{abs(k)}*{atom}")
    if text and constant:
        return f"{text} {'-' if constant < 0 else '+'} {abs(constant)}"
    return text or str(constant)


def show_form(form: Linear) -> str:
    return _sum(*_spelled(form))


def _operand(form: Linear) -> str:
    bare = form == variable(form.terms[0][0]) and isinstance(form.terms[0][0], str)
    return show_form(form) if bare else f"({show_form(form)})"


def _comparison(form: Linear, operator: str) -> str:
    terms, constant = _spelled(form)
    if all(k < 0 for _, k in terms):
        return _comparison(form.times(-1), {">=": "<=", "=": "="}[operator])
    left = [(atom, k) for atom, k in terms if k > 0]
    right = [(atom, -k) for atom, k in terms if k < 0]
    return f"{_sum(left)} {operator} {_sum(right, -constant)}"


def _constraints(piece: Piece) -> list[str]:
    lows = {row.terms: -row.constant for row in sorted(definitions(piece))}
    # Of parallel rows, which a piece may keep where isl gave up, the tightest comes last.
    stated = {row.terms: -row.constant for row in sorted(piece, reverse=True)}
    lows |= stated
    texts = []
    slopes = {terms if terms[0][1] > 0 else Linear(terms).times(-1).terms for terms in stated}
    for terms in sorted(slopes, key=lambda terms: (len(terms), terms)):
        up, down = linear(terms), linear(terms).times(-1)
        low, high = lows.get(up.terms), lows.get(down.terms)
        if low is not None and high is not None and low == -high:
            texts.append(_comparison(up.shifted(-low), "="))
        elif up.terms in stated and down.terms in stated:
            spelled, constant = _spelled(up)
            low, high = stated[up.terms] - constant, -stated[down.terms] - constant
            texts.append(f"{low} <= {_sum(spelled)} <= {high}")
        else:
            side = up if up.terms in stated else down
            texts.append(_comparison(side.shifted(-stated[side.terms]), ">="))
    return texts


def show_pieces(pieces: Sequence[Piece]) -> str:
    """Some pieces, with the constraints that they all have in front."""
    each = [_constraints(piece) for piece in pieces]
    common = [text for text in each[0] if all(text in texts for texts in each[1:])]
    if len(each) > 1:
        rests = [[text for text in texts if text not in common] or ["true"] for texts in each]
        common.append(" or ".join(f"({', '.join(r)})" if len(r) > 1 else r[0] for r in rests))
    return "{" + ", ".join(common) + "}"
