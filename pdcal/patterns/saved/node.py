"""`Node`: a value in a saved pattern, which is checked as it is taken and knows its own place for errors."""

from __future__ import annotations

import datetime as dt
import re
import reprlib
import sys
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import Any, TypeAlias

from pdcal.calendars.days import day_number
from pdcal.core.errors import CalendarizeError

Saved: TypeAlias = dict[str, Any]
"""A JSON object."""

_DATE = re.compile(r"\d{4}-\d\d-\d\d")
_LARGEST = sys.float_info.max


@dataclass(frozen=True)
class Node:
    value: Any
    source: str
    """What errors call the file or the text."""
    place: str = ""
    """Such as "pattern.events[0].anchor"."""

    def error(self, problem: str) -> CalendarizeError:
        return CalendarizeError(
            f"{self.source} cannot be read: {self.place or 'its outer object'} {problem}. "
            "Correct that, or save the pattern again."
        )

    def is_not(self, wanted: str) -> CalendarizeError:
        return self.error(f"is {reprlib.repr(self.value)}, but must be {wanted}")

    @contextmanager
    def blamed(self) -> Iterator[None]:
        """Name this place when a constructor refuses values that were taken from it."""
        try:
            yield
        except (ValueError, TypeError, LookupError, OverflowError, OSError, NotImplementedError) as error:
            raise self.error(f"is refused ({str(error).strip().rstrip('.')})") from error

    @property
    def is_null(self) -> bool:
        return self.value is None

    def field(self, name: str) -> Node:
        if not isinstance(self.value, dict):
            raise self.is_not("an object")
        if name not in self.value:
            raise self.error(f"lacks the field {name!r}")
        return Node(self.value[name], self.source, f"{self.place}.{name}".lstrip("."))

    def fields(self, *names: str) -> list[Node]:
        """The fields of an object that must have these and no others."""
        found = [self.field(name) for name in names]
        for name in self.value:
            if name not in names:
                raise self.error(f"has the unknown field {name!r}")
        return found

    def type(self, known: Collection[str]) -> str:
        return self.field("type").one_of(known)

    def items(self, count: int | None = None) -> list[Node]:
        if not isinstance(self.value, list) or count not in (None, len(self.value)):
            raise self.is_not("a list" if count is None else f"a list of {count}")
        return [Node(item, self.source, f"{self.place}[{i}]") for i, item in enumerate(self.value)]

    def some_items(self) -> list[Node]:
        if not (items := self.items()):
            raise self.error("is empty")
        return items

    def text(self) -> str:
        if not isinstance(self.value, str):
            raise self.is_not("text")
        return self.value

    def optional_text(self) -> str | None:
        return None if self.is_null else self.text()

    def one_of(self, known: Collection[str]) -> str:
        if self.text() not in known:
            raise self.is_not(f"one of {', '.join(map(repr, known))}")
        return self.text()

    def flag(self) -> bool:
        if not isinstance(self.value, bool):
            raise self.is_not("true or false")
        return self.value

    def integer(self, least: int, most: int) -> int:
        if type(self.value) is not int or not least <= self.value <= most:
            raise self.is_not(f"a whole number from {least} to {most}")
        return self.value

    def number(self, least: float = -_LARGEST, most: float = _LARGEST) -> float:
        if type(self.value) not in (int, float) or not abs(self.value) <= _LARGEST:
            raise self.is_not("a finite number")
        if not least <= self.value <= most:
            raise self.is_not(f"at least {least:g}" if self.value < least else f"at most {most:g}")
        return float(self.value)

    def weights(self, count: int | None = None) -> tuple[float, ...]:
        weights = tuple(item.number(least=0) for item in self.items(count))
        if not any(weights):
            raise self.error("has no number above 0")
        return weights

    def day(self) -> int:
        if isinstance(self.value, str) and _DATE.fullmatch(self.value):
            with suppress(ValueError):
                return day_number(dt.date.fromisoformat(self.value))
        raise self.is_not("a date such as '2024-12-31'")

    def days(self) -> tuple[int, ...]:
        days = [item.day() for item in self.items()]
        self.require_distinct(days, "date")
        return tuple(sorted(days))

    def require_distinct(self, values: Collection[Any], what: str) -> None:
        if len(set(values)) < len(values):
            raise self.error(f"has the same {what} twice")


def unsavable(what: str, cure: str) -> CalendarizeError:
    return CalendarizeError(f"this pattern cannot be saved, because it has {what}. {cure}")
