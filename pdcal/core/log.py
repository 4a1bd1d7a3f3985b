"""The record of a call's problems, and the one warning that sums them up."""

from __future__ import annotations

from typing import Protocol

from pdcal.core.errors import CalendarizeError, warn
from pdcal.core.problems import Problem

_EXAMPLES_SHOWN = 4


class Labels(Protocol):
    """What knows the user's labels for rows, series and columns."""

    @property
    def has_several(self) -> bool:
        """Whether there is more than one series or column."""

    def sentence(self, problem: Problem, case: int = 0) -> str:
        """One case of a problem in words, after the labels of its row, series and column."""


class Log:
    """`skip` is ``errors="skip"``: a series that cannot be converted is then recorded, and not raised."""

    def __init__(self, labels: Labels, skip: bool) -> None:
        self._labels, self._skip = labels, skip
        self.problems: list[Problem] = []
        self.warnings: list[str] = []
        """Those that concern no row or series in particular."""

    def add(self, problem: Problem) -> None:
        if len(problem):
            self.problems.append(problem)

    def fail(self, problem: Problem, other_cure: str = "") -> None:
        """Report series that cannot be converted."""
        if len(problem) and not self._skip:
            message = self._labels.sentence(problem)
            if self._labels.has_several:
                message += " To convert the other series regardless, pass errors='skip'."
            raise CalendarizeError(message + other_cure) from None
        self.add(problem)

    def message(self) -> str:
        """A count and an example of each kind of problem, those that skipped a series first. Empty if all is well."""
        serious = [problem for problem in self.problems if problem.warn]
        serious.sort(key=lambda problem: problem.action != "skipped")
        by_reason: dict[tuple[str, str], list[Problem]] = {}
        for problem in serious:
            by_reason.setdefault((problem.action, problem.code), []).append(problem)

        lines = list(dict.fromkeys(self.warnings))
        lines += [self._example(alike) for alike in list(by_reason.values())[:_EXAMPLES_SHOWN]]
        if sum(map(len, serious)) > len(lines):
            lines.append("fit(...).problems lists them all.")
        return "\n".join(lines)

    def _example(self, alike: list[Problem]) -> str:
        line = self._labels.sentence(alike[0])
        if alike[0].action == "skipped":
            line = f"skipped a series. {line}"
        more = sum(map(len, alike)) - 1
        return f"{line} ({more:,} more like it.)" if more else line

    def warn(self) -> None:
        if message := self.message():
            warn(message)
