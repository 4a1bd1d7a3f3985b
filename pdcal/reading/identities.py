"""`identities=`: equations among columns, such as "profit = revenue - cost". They are parsed, and never evaluated."""

from __future__ import annotations

import math
import re
from collections.abc import Hashable, Sequence
from typing import NamedTuple

from pdcal.core.arguments import near_matches
from pdcal.core.errors import CalendarizeError

_TOKEN = re.compile(
    r"""\s*(?:
        `(?P<quoted>[^`]*)`
      | (?P<number>(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?)(?!\w)
      | (?P<name>\w[\w.]*)
      | (?P<symbol><=|>=|==?|[-+*/()])
    )""",
    re.VERBOSE,
)
_RELATIONS = ("=", "==", "<=", ">=")
_DEEPEST = 50
_FORM = "Write it as 'total = a + b' or 'a + b <= 0.95 * total', with backticks around a name such as `net sales`."


class Identity(NamedTuple):
    """The sum of `factor * column` equals `constant`, or is at most that."""

    text: str
    factors: dict[int, float]
    """By the column's place. None is 0."""
    constant: float
    is_inequality: bool
    left: list[int]
    """The columns on the left side."""


class _Sum(NamedTuple):
    factors: dict[int, float]
    constant: float

    def times(self, number: float) -> _Sum:
        return _Sum({column: number * factor for column, factor in self.factors.items()}, number * self.constant)

    def plus(self, other: _Sum) -> _Sum:
        factors = dict(self.factors)
        for column, factor in other.factors.items():
            factors[column] = factors.get(column, 0.0) + factor
        return _Sum(factors, self.constant + other.constant)


def read_identities(given: object, columns: Sequence[Hashable]) -> list[Identity]:
    """From None, False, one equation or a list of them. `columns` are those that may be named."""
    if given is None or given is False:
        return []
    texts = [given] if isinstance(given, str) else given
    if not isinstance(texts, list | tuple) or not all(isinstance(text, str) for text in texts):
        raise CalendarizeError(
            "identities= takes equations as text, such as ['total = a + b'], or False to keep no sums."
        )
    return [_Parser(text, columns).identity() for text in texts]


class _Parser:
    def __init__(self, text: str, columns: Sequence[Hashable]) -> None:
        self._text, self._names = text, [str(name) for name in columns]
        self._tokens: list[tuple[str, str]] = []
        at = 0
        while text[at:].strip():
            match = _TOKEN.match(text, at)
            if match is None:
                raise self._error(f"cannot be read from {text[at:].strip()[:20]!r} on. {_FORM}")
            kind = str(match.lastgroup)
            self._tokens.append((kind, match[kind]))
            at = match.end()
        self._tokens.reverse()

    def identity(self) -> Identity:
        left = self._sum(depth=0)
        relation = self._take(*_RELATIONS)
        right = None if relation is None else self._sum(depth=0)
        if right is None or self._tokens:
            raise self._error(f"must be two sums with one =, <= or >= between them. {_FORM}")
        difference = left.plus(right.times(-1)).times(-1 if relation == ">=" else 1)
        factors = {column: factor for column, factor in difference.factors.items() if factor != 0}
        if not factors:
            raise self._error(f"says nothing about any column. {_FORM}")
        if not all(map(math.isfinite, [*factors.values(), difference.constant])):
            raise self._error("has a number that is too large. Correct it.")
        return Identity(self._text, factors, -difference.constant, relation in ("<=", ">="), list(left.factors))

    def _sum(self, depth: int) -> _Sum:
        total = self._product(depth)
        while sign := self._take("+", "-"):
            total = total.plus(self._product(depth).times(-1 if sign == "-" else 1))
        return total

    def _product(self, depth: int) -> _Sum:
        product = self._term(depth)
        while operator := self._take("*", "/"):
            term = self._term(depth)
            if term.factors and (product.factors or operator == "/"):
                raise self._error("multiplies or divides by a column. Only constant factors are allowed.")
            if operator == "/" and term.constant == 0:
                raise self._error("divides by 0. Correct it.")
            if term.factors:
                product = term.times(product.constant)
            else:
                product = product.times(term.constant if operator == "*" else 1 / term.constant)
        return product

    def _term(self, depth: int) -> _Sum:
        if depth > _DEEPEST:
            raise self._error("has too many brackets or signs. Simplify it.")
        if sign := self._take("+", "-"):
            return self._term(depth + 1).times(-1 if sign == "-" else 1)
        if self._take("("):
            inner = self._sum(depth + 1)
            if not self._take(")"):
                raise self._error(f"has a bracket that is not closed. {_FORM}")
            return inner
        if not self._tokens or self._tokens[-1][0] == "symbol":
            raise self._error(f"lacks a name or a number. {_FORM}")
        kind, word = self._tokens.pop()
        if kind == "number" and word in self._names:
            raise self._error(f"has {word}, which is also a column. Write `{word}` for the column, or {word}.0.")
        return _Sum({}, float(word)) if kind == "number" else _Sum({self._column(word): 1.0}, 0.0)

    def _column(self, name: str) -> int:
        if name not in self._names:
            advice = near_matches(name, self._names)
            if any(name in other and not other.isidentifier() for other in self._names):
                advice += " A name with spaces or signs in it goes in backticks."
            raise self._error(f"names {name!r}, which is not among the columns of figures. {advice}")
        if self._names.count(name) > 1:
            raise self._error(f"names {name!r}, and two columns are called that. Rename one.")
        return self._names.index(name)

    def _take(self, *symbols: str) -> str | None:
        """The next token, if it is one of these."""
        if self._tokens and self._tokens[-1][0] == "symbol" and self._tokens[-1][1] in symbols:
            return self._tokens.pop()[1]
        return None

    def _error(self, reason: str) -> CalendarizeError:
        return CalendarizeError(f"identities: {self._text!r} {reason}")
