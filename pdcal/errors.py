"""The root error and warning, and the records from which their messages are written."""

from __future__ import annotations

import difflib
import inspect
import warnings
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import TypeAlias, TypeVar

from pdcal.ranges import Ints

_PACKAGE = str(Path(__file__).parent / "_")[:-1]

T = TypeVar("T")
Reason: TypeAlias = str | Callable[[int], str]


class CalendarizeError(ValueError):
    """The input cannot be converted as it stands. The message names the cause and the cure."""


class MissingExtraError(CalendarizeError, ImportError):
    """An optional dependency is not installed."""

    def __init__(self, what: str, package: str = "", extra: str = "") -> None:
        cure = f" needs {package}. Install it, or install pdcal with its extra: pip install 'path/to/pdcal[{extra}]'."
        super().__init__(what + cure if package else what)  # unpickling passes the whole message


class CalendarizeWarning(UserWarning):
    """The input was converted, but something in it was left out, changed or read in one of two ways."""


@dataclass(frozen=True)
class Note:
    """One finding about several rows, or about whole series where `rows` is None.

    The lower layers know rows and series by number only; labels are put on when a message is shown.
    A callable `reason` words the i-th case on demand, so a million cases cost no million strings.
    """

    reason: Reason
    rows: Ints | None = None
    series: Ints | None = None
    columns: Ints | None = None
    action: str = "skipped"
    """What became of it: "skipped" (the whole series), "dropped", "changed", "kept" or "empty"."""
    warn: bool = True
    rivals: Ints | None = None
    """For each row, another that covers the same days. The reason then goes on from "both cover ..., "."""

    def __len__(self) -> int:
        cases = self.series if self.rows is None else self.rows
        return 0 if cases is None else len(cases)

    def explain(self, case: int) -> str:
        return self.reason if isinstance(self.reason, str) else self.reason(case)

    def reason_alone(self, case: int) -> str:
        """The reason as it stands in a table, beside its row."""
        return self.explain(case) if self.rivals is None else f"two rows cover these days, {self.explain(case)}"


class Fault(Exception):
    """Some series cannot be converted. The pipeline turns this into a `CalendarizeError`."""

    def __init__(self, reason: Reason, series: Ints, rows: Ints | None = None, rivals: Ints | None = None) -> None:
        super().__init__(reason)
        self.series = series
        self.note = Note(reason, rows, series, rivals=rivals)


def warn(message: str) -> None:
    """Warn at the line of the user's code that called pdcal."""
    frame, level = inspect.currentframe(), 1
    while frame is not None and frame.f_code.co_filename.startswith(_PACKAGE):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, CalendarizeWarning, stacklevel=level)


def near_matches(word: object, known: Iterable[object]) -> str:
    """A sentence that offers the known names closest to a mistyped one, or else the first few."""
    names = {str(name).casefold(): name for name in known}
    typed = str(word).casefold().strip()
    close = difflib.get_close_matches(typed, names, n=4, cutoff=0.6)
    close += [name for name in names if len(typed) > 2 and typed in name and name not in close][:4]
    if close:
        return f"Did you mean {' or '.join(repr(names[name]) for name in close)}?"
    shown = ", ".join(repr(name) for name in list(names.values())[:12])
    return f"Choose from {shown}{', ...' if len(names) > 12 else '.'}" if names else "There are none."


def one_of(argument: str, value: T, allowed: Iterable[str]) -> T:
    """Return `value` if it is one of the allowed words."""
    words = list(allowed)
    if not isinstance(value, str) or value not in words:
        raise CalendarizeError(f"{argument}={value!r} is not known. Use one of {', '.join(map(repr, words))}.")
    return value
