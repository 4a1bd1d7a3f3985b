"""`identities=`: equations among columns, such as "profit = revenue - cost". They are parsed, and never evaluated."""

from __future__ import annotations

import ast
import re
from collections.abc import Hashable, Iterable
from typing import NamedTuple

import numpy as np

from pdcal.core.arguments import near_matches
from pdcal.core.arrays import Floats
from pdcal.core.errors import CalendarizeError

_NAME_OR_NUMBER = re.compile(r"`([^`]*)`|((?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?)(?!\w)|(\w[\w.]*)")
_FORM = "Write it as 'total = a + b' or 'a + b <= 0.95 * total', with backticks around a name such as `net sales`."


class Identity(NamedTuple):
    """The sum of `factor * column` equals `constant`, or is at most that."""

    text: str
    factors: dict[int, float]
    """By the column's place, with those on the left side first. None is 0."""
    constant: float
    is_inequality: bool
    left: list[int]
    """The columns on the left side."""


def _factors(node: ast.expr, width: int) -> Floats:
    """What a sum takes of each column, and then its constant."""
    match node:
        case ast.Constant(value=float(number)):
            return np.append(np.zeros(width), number)
        case ast.Name(id=name):
            return (np.arange(width + 1) == int(name[1:])).astype(float)
        case ast.UnaryOp(op=ast.UAdd() | ast.USub() as sign, operand=operand):
            return _factors(operand, width) * (-1 if isinstance(sign, ast.USub) else 1)
        case ast.BinOp(op=ast.Add() | ast.Sub() as sign, left=left, right=right):
            return _factors(left, width) + _factors(right, width) * (-1 if isinstance(sign, ast.Sub) else 1)
        case ast.BinOp(op=ast.Mult() | ast.Div() as operator, left=left, right=right):
            first, second = _factors(left, width), _factors(right, width)
            if not second[:-1].any():
                return first * second[-1] if isinstance(operator, ast.Mult) else first / second[-1]
            if not first[:-1].any() and isinstance(operator, ast.Mult):
                return second * first[-1]
    raise SyntaxError


def _read_identity(text: str, names: list[str]) -> Identity:
    def as_python(match: re.Match[str]) -> str:
        """A column goes by its place, so that any name will do."""
        quoted, number, plain = match.groups()
        name = plain if quoted is None else quoted
        if number in names:
            raise CalendarizeError(
                f"identities: in {text!r}, {number} is also a column. Write `{number}` for that, or {number}.0."
            )
        if not number and names.count(name) != 1:
            cure = "Two are called that: rename one." if name in names else f"{near_matches(name, names)} {_FORM}"
            raise CalendarizeError(f"identities: {text!r} names {name!r}, which is not one column of figures. {cure}")
        return f" {number}{'' if re.search('[.eE]', number) else '.0'} " if number else f" c{names.index(name)} "

    source = re.sub(r"(?<![<>=])=(?!=)", "==", " ".join(_NAME_OR_NUMBER.sub(as_python, text).split()))
    try:
        match ast.parse(source.replace("#", "?"), mode="eval").body:
            case ast.Compare(left=left, ops=[ast.Eq() | ast.LtE() | ast.GtE() as relation], comparators=[right]):
                with np.errstate(all="ignore"):
                    own = _factors(left, len(names))
                    both = (own - _factors(right, len(names))) * (-1 if isinstance(relation, ast.GtE) else 1)
                if both[:-1].any() and np.isfinite(both).all():
                    order = np.argsort(own[:-1] == 0, kind="stable").tolist()
                    factors = {column: float(both[column]) for column in order if both[column]}
                    is_inequality = not isinstance(relation, ast.Eq)
                    return Identity(text, factors, -both[-1], is_inequality, own[:-1].nonzero()[0].tolist())
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        pass
    raise CalendarizeError(
        f"identities: {text!r} must be two sums of columns, with finite constant factors and one =, <= or >=. {_FORM}"
    )


def names_in(given: object) -> list[str]:
    """The columns that one equation or a list of them names."""
    text = " ".join(map(str, given)) if isinstance(given, list | tuple) else str(given or "")
    return [quoted or plain for quoted, number, plain in _NAME_OR_NUMBER.findall(text) if not number]


def read_identities(given: object, columns: Iterable[Hashable]) -> list[Identity]:
    """From None, False, one equation or a list of them. `columns` are those that may be named."""
    texts = [] if given is None or given is False else [given] if isinstance(given, str) else given
    if not isinstance(texts, list | tuple) or not all(isinstance(text, str) for text in texts):
        raise CalendarizeError(
            "identities= takes equations as text, such as ['total = a + b'], or False to keep no sums."
        )
    return [_read_identity(text, [str(name) for name in columns]) for text in texts]
