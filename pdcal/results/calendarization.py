"""The result of `fit`."""

from __future__ import annotations

from typing import Any, Generic, Protocol, TypeVar

import pandas as pd

from pdcal.errors import Note
from pdcal.results.records import Rows

Result = TypeVar("Result", "pd.Series[float]", pd.DataFrame)


class Converted(Protocol):
    """What the result needs from the pipeline."""

    @property
    def notes(self) -> list[Note]: ...
    def estimates(self) -> Any: ...
    def rows(self) -> Rows: ...


class Calendarization(Generic[Result]):
    """A conversion, with what is needed to judge it. `fit` makes one.

    Examples
    --------
    >>> import pandas as pd, pdcal
    >>> sales = pd.Series([120.0, 120.0], pd.period_range("2021", periods=2, freq="Y-JUN"))
    >>> sales.calendarize.fit("Y").estimates
    period
    2021    120.0
    Freq: Y-DEC, dtype: float64
    """

    def __init__(self, conversion: Converted) -> None:
        self._conversion = conversion

    @property
    def estimates(self) -> Result:
        """What `to` returns."""
        return self._conversion.estimates().copy()

    @property
    def spans(self) -> pd.DataFrame:
        """The input as it was read, under its own index: keys, `start`, `end`, `value` and `used`.

        Where the result is a DataFrame, each row comes once for each `column`.
        """
        return self._conversion.rows().spans(self._conversion.notes)

    @property
    def problems(self) -> pd.DataFrame:
        """Each row or series that was dropped, changed, skipped or doubted, with the `action` and its `reason`."""
        return self._conversion.rows().problems(self._conversion.notes)
