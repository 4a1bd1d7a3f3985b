"""Problems: the rows and series that were left out, changed or refused, and the log that acts on them.

A problem is a code and its data. It is put into words only when it is shown, so a million cases cost no million
strings. `catalogue.py` has each code's wording, and says whether it is noted, warned of or refused.
"""

from __future__ import annotations

import string
from collections.abc import Collection
from typing import Any, Literal, NamedTuple, TypeAlias

import numpy as np

from pdcal.core.arrays import Bools, Ints, Selection
from pdcal.core.catalogue import CATALOGUE
from pdcal.core.errors import CalendarizeError, CalendarizeWarning, warn_caller
from pdcal.core.names import Names, show_day, show_days, shown

OnError: TypeAlias = Literal["raise", "skip", "skip_rows"]

_EXAMPLES_SHOWN = 4
_USUAL_IN_STATEMENTS = "mistyped_date", "far_date", "goes_negative"
ROWS_NAMED = 6
"""The most rows that a message lists."""


class _Wording(string.Formatter):
    """`str.format` with four more specs: "day", "days" for a (start, stop) pair, "rows", and "shown" for a label."""

    def __init__(self, names: Names | None) -> None:
        self._names = names

    def format_field(self, value: Any, format_spec: str) -> str:
        if format_spec == "rows":  # one row, or several that are padded with -1
            rows = sorted(row for row in np.atleast_1d(value) if row >= 0)
            more = " and more" * (len(rows) > ROWS_NAMED)
            return self._names.of_rows(rows[:ROWS_NAMED]) + more if self._names else "another row"
        if format_spec == "days":
            return show_days(*value)
        if format_spec == "day":
            return show_day(value)
        return shown(value) if format_spec == "shown" else format(value, format_spec)


class Problem:
    """One kind of problem, with a case for each of the listed series, rows, or both.

    Rows alone stand for all their columns, and with neither the problem is the whole call's. The data fill in the
    code's wording: each is an array with an entry for each case, or one value for all.

    >>> Problem("snapped", rows=np.array([3]), snap=2, was=np.array([[0, 31]])).reason()
    'snap=2 moved it from 1970-01-01 to 1970-01-31.'
    """

    def __init__(self, code: str, series: Ints | None = None, rows: Ints | None = None, **data: Any) -> None:
        self.code, self.series, self.rows, self.data = code, series, rows, data

    def __len__(self) -> int:
        cases = self.series if self.rows is None else self.rows
        return 1 if cases is None else len(cases)

    @property
    def is_general(self) -> bool:
        """Whether it is the whole call's."""
        return self.series is None and self.rows is None

    def take(self, cases: Selection) -> Problem:
        fields = {"series": self.series, "rows": self.rows, **self.data}
        taken: dict[str, Any] = {
            name: own[cases] if isinstance(own, np.ndarray) else own for name, own in fields.items()
        }
        return Problem(self.code, **taken)

    def renumbered(self, series: Ints) -> Problem:
        """Given the new number of each series."""
        return Problem(self.code, None if self.series is None else series[self.series], self.rows, **self.data)

    def reason(self, case: int = 0, names: Names | None = None) -> str:
        data = {name: own[case] if isinstance(own, np.ndarray) else own for name, own in self.data.items()}
        return _Wording(names).format(CATALOGUE[self.code].wording, **data)

    def sentence(self, names: Names, case: int = 0) -> str:
        """The reason, after the row, series and column that it concerns."""
        subject = names.subject(*(None if own is None else int(own[case]) for own in (self.series, self.rows)))
        return f"{subject}: {self.reason(case, names)}" if subject else self.reason(case, names)


def error(code: str, **data: Any) -> CalendarizeError:
    """The error for a problem of the whole table."""
    return CalendarizeError(Problem(code, **data).reason(), code)


def warn(code: str, **data: Any) -> None:
    """Warn at once, where there is no conversion whose log would."""
    warn_caller(CalendarizeWarning(Problem(code, **data).reason(), code))


class SeriesError(Exception):
    """Some series cannot be converted. The engine gives the problem to the log, and goes on with the others."""

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem.code)
        self.problem = problem


def flagged(code: str, which: Bools, **data: Any) -> Problem:
    """A problem with the series that are marked. An array in `data` has an entry for every series."""
    return Problem(code, np.arange(len(which)), None, **data).take(which)


def refuse(code: str, which: Bools, **data: Any) -> None:
    """Raise a `SeriesError` if any series is marked."""
    if which.any():
        raise SeriesError(flagged(code, which, **data))


class Line(NamedTuple):
    """A problem in a log, with what became of its cases."""

    problem: Problem
    action: str
    warns: bool


class Log:
    """Does what the catalogue says of each problem: notes it, saves it for the call's one warning, or raises."""

    def __init__(
        self, names: Names, errors: OnError = "raise", accept: Collection[str] = (), of_statements: bool = False
    ) -> None:
        self.names, self._errors, self._accept, self._of_statements = names, errors, accept, of_statements
        self.lines: list[Line] = []
        self.skipped = np.zeros((names.key_count, names.width), dtype=bool)
        """By key and column. The work may go on with these series, but they get no result."""

    def add(self, *problems: Problem) -> None:
        found = list(filter(len, problems))
        for problem in found:
            level, action, _ = CATALOGUE[problem.code]
            if self._of_statements:  # whose readers take no accept=, and whose rows the user cannot correct
                level = "note" if problem.code in _USUAL_IN_STATEMENTS else "warning" if level == "doubt" else level
            if level in ("convention", "note", "warning") or problem.code in self._accept:
                self.lines.append(Line(problem, action, warns=level == "warning"))
            elif level == "unreadable" and self._errors == "skip_rows":
                self.lines.append(Line(problem, action, warns=True))
            elif self._errors == "raise":
                raise CalendarizeError(self._refusal(problem, found), problem.code) from None
            else:
                self.lines.append(Line(problem.take(~self._is_skipped(problem)), "skipped", warns=True))
                self.skipped[self._cells(problem)] = True

    def _cells(self, problem: Problem) -> tuple[Ints, ...]:
        if problem.series is None:
            return (self.names.key[problem.rows],)
        return np.divmod(problem.series, self.names.width)

    def _is_skipped(self, problem: Problem) -> Bools:
        return np.asarray(self.skipped[self._cells(problem)].reshape(len(problem), -1).all(axis=1))

    def _refusal(self, problem: Problem, found: list[Problem]) -> str:
        can_skip_rows = all(CATALOGUE[each.code].level != "refusal" for each in found)
        message, level = problem.sentence(self.names), CATALOGUE[problem.code].level
        if level == "doubt":
            message += f" To convert it as it stands, pass accept={problem.code!r}."
        elif level == "unreadable" and can_skip_rows and 2 * len(problem) <= len(self.names.key):
            message += " To leave such rows out as gaps, pass errors='skip_rows'."
        if self.skipped.size > 1:
            message += " To convert the other series regardless, pass errors='skip'."
        return message

    def shown(self) -> list[Line]:
        """The lines that still matter: of a series that was skipped, only why."""
        lines = [
            line
            if line.action == "skipped" or line.problem.is_general
            else line._replace(problem=line.problem.take(~self._is_skipped(line.problem)))
            for line in self.lines
            if CATALOGUE[line.problem.code].level != "convention"
        ]
        return [line for line in lines if len(line.problem)]

    def warning(self) -> CalendarizeWarning | None:
        """A count and an example of each kind of problem, those that skipped a series first."""
        alike: dict[tuple[str, str], list[Problem]] = {}
        for problem, action, warns in sorted(self.shown(), key=lambda line: line.action != "skipped"):
            if warns:
                alike.setdefault((action, problem.reason() if problem.is_general else problem.code), []).append(problem)
        texts, unshown = [], len(alike) > _EXAMPLES_SHOWN
        for (action, _), problems in list(alike.items())[:_EXAMPLES_SHOWN]:
            text = "skipped a series. " * (action == "skipped") + problems[0].sentence(self.names)
            more = sum(len(each) for each in problems if not each.is_general) - 1
            texts.append(f"{text} ({more:,} more like it{self._others(problems)}.)" if more > 0 else text)
            unshown |= more > 0
        if unshown:
            texts.append("fit(...).problems lists them all.")
        return CalendarizeWarning("\n".join(texts), next(iter(alike.values()))[0].code) if alike else None

    def _others(self, problems: list[Problem]) -> str:
        """Which series some problems are in, if in more than one."""
        own = [
            each.series if each.series is not None else self.names.key[each.rows] * self.names.width
            for each in problems
        ]
        series = np.unique(np.hstack(own))
        return f", in {self.names.of_series(series)}" * (len(series) > 1)

    def warn(self) -> None:
        if self.lines and (warning := self.warning()):
            warn_caller(warning)
