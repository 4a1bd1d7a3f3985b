"""The result of `fit`."""

from __future__ import annotations

from typing import Any, Generic, Protocol, TypeVar

import pandas as pd

Result = TypeVar("Result", "pd.Series[float]", pd.DataFrame)


class Converted(Protocol):
    """What the result needs from the pipeline."""

    def estimates(self) -> Any: ...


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
