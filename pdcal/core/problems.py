"""Problems: the rows and series that were left out, changed or doubted.

A problem holds numbers, and is put into words only when it is shown. So a million cases cost no million strings, and
whatever holds problems can be pickled.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Literal, TypeAlias, TypeGuard

import numpy as np

from pdcal.core.arrays import Ints

Action: TypeAlias = Literal["skipped", "dropped", "changed", "kept", "empty"]


class Each:
    """A detail that differs from case to case, with the function that words it: `Each(show_span, start, stop)`.

    Every array has an entry for each case. The function must pickle, so it cannot be a lambda or a closure.
    """

    def __init__(self, word: Callable[..., str], *arrays: np.ndarray[Any, Any]) -> None:
        self._word, self._arrays = word, arrays

    def of_case(self, case: int) -> str:
        return self._word(*(array[case] for array in self._arrays))

    def take(self, cases: Ints) -> Each:
        return Each(self._word, *(array[cases] for array in self._arrays))


class Reason:
    """A template and the details to fill it with: `Reason("days is {days:g}. Correct it.", days=lengths[wrong])`.

    The template is a constant, and so serves as the code for this kind of problem. Users' text goes in the details.
    A detail is an array with an entry for each case, an `Each`, or one value for all cases.
    """

    def __init__(self, template: str, **details: object) -> None:
        self.template, self._details = template, details

    def of_case(self, case: int) -> str:
        words = dict(self._details)
        for name, detail in self._details.items():
            if isinstance(detail, Each):
                words[name] = detail.of_case(case)
            elif isinstance(detail, np.ndarray):
                words[name] = detail[case]
        return self.template.format(**words)

    def take(self, cases: Ints) -> Reason:
        taken = {name: detail.take(cases) for name, detail in self._details.items() if _differs_by_case(detail)}
        return Reason(self.template, **(self._details | taken))


def _differs_by_case(detail: object) -> TypeGuard[Each | np.ndarray[Any, Any]]:
    return isinstance(detail, Each | np.ndarray)


@dataclass(frozen=True)
class Problem:
    """One kind of problem, found in several rows or, where `rows` is None, in whole series. Each is a case.

    Rows, series and columns go by number here. Their labels are put on when a message is shown.
    """

    reason: str | Reason
    """Plain text, if it is the same for every case."""
    rows: Ints | None = None
    series: Ints | None = None
    columns: Ints | None = None
    action: Action = "skipped"
    """What became of each case. "skipped" is said of a whole series."""
    warn: bool = True
    rivals: Ints | None = None
    """For each row, another that covers the same days. The reason then goes on from "both cover ..., "."""

    def __len__(self) -> int:
        cases = self.series if self.rows is None else self.rows
        return 0 if cases is None else len(cases)

    @property
    def code(self) -> str:
        """What all problems of this kind share."""
        return self.reason if isinstance(self.reason, str) else self.reason.template

    def explain(self, case: int) -> str:
        return self.reason if isinstance(self.reason, str) else self.reason.of_case(case)

    def reason_alone(self, case: int) -> str:
        """The reason as it stands in a table, beside its row."""
        return self.explain(case) if self.rivals is None else f"two rows cover these days, {self.explain(case)}"

    def take(self, cases: Ints) -> Problem:
        """The listed cases, which may repeat."""

        def taken(numbers: Ints | None) -> Ints | None:
            return None if numbers is None else numbers[cases]

        return replace(
            self,
            reason=self.reason if isinstance(self.reason, str) else self.reason.take(cases),
            rows=taken(self.rows),
            series=taken(self.series),
            columns=taken(self.columns),
            rivals=taken(self.rivals),
        )


class SeriesError(Exception):
    """Some series cannot be converted. The engine skips them, or raises a `CalendarizeError` with their labels."""

    def __init__(
        self, reason: str | Reason, series: Ints, rows: Ints | None = None, rivals: Ints | None = None
    ) -> None:
        super().__init__(reason)
        self.series = series
        self.problem = Problem(reason, rows, series, rivals=rivals)
