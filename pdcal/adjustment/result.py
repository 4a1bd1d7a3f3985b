"""The result of `seasonal_adjust`."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pdcal.core.errors import CalendarizeError
from pdcal.plotting.axes import BLUE, GREY, ORANGE, finish, get_axes, returned
from pdcal.plotting.dates import period_days
from pdcal.results import display
from pdcal.results.labels import column_level, with_keys
from pdcal.results.panels import choose_one

_COLUMNS = ["series", "seasonal", "adjusted", "trend", "irregular", "std_error"]


class AdjustedSeries(NamedTuple):
    series: int
    column: int
    frame: pd.DataFrame


class SeasonalAdjustment:
    """Season, trend and irregular at the highest frequency. `.calendarize.seasonal_adjust()` makes one.

    Examples
    --------
    >>> import numpy as np, pandas as pd, pdcal
    >>> simulated = 100 + np.tile([-9, 0, 2, 7], 8) + np.random.default_rng(0).normal(size=32).cumsum()
    >>> sales = pd.Series(simulated, pd.period_range("2015Q1", periods=32, freq="Q"))
    >>> list(sales.calendarize.seasonal_adjust(henderson=5).table())
    ['series', 'seasonal', 'adjusted', 'trend', 'irregular', 'std_error']
    """

    def __init__(
        self,
        found: list[AdjustedSeries],
        keys: pd.MultiIndex | None,
        names: list[Hashable],
        single: bool,
        params: pd.DataFrame,
        facts: dict[str, str],
    ) -> None:
        self._found = sorted(found, key=lambda one: (one.series, one.column))
        self._keys, self._names, self._single, self._params, self._facts = keys, names, single, params, facts

    @property
    def params(self) -> pd.DataFrame:
        """Each series' model, as in `Calendarization.params`."""
        return self._params.copy()

    def table(self) -> pd.DataFrame:
        """A row for each series and month (or quarter). `std_error` is that of `adjusted`.

        With ``log=True`` the season and the irregular are factors, and otherwise they are in the data's units.
        """
        parts = [one.frame[_COLUMNS].dropna(subset="series") for one in self._found]
        if self._keys is None and self._single:
            return parts[0]
        lengths = [len(part) for part in parts]
        series = np.repeat([one.series for one in self._found], lengths)
        column = np.repeat([one.column for one in self._found], lengths)
        periods = parts[0].index.append([part.index for part in parts[1:]])
        codes, level = pd.factorize(periods, sort=periods.dtype != object)
        levels, places = [pd.Index(level, name="period")], [codes]
        if not self._single:
            names, of_column = column_level(self._names)
            levels, places = [names, *levels], [of_column[column], *places]
        if self._keys is None:
            index = pd.MultiIndex(levels, places, names=["column", "period"])  # type: ignore[arg-type]
        else:
            index = with_keys(self._keys, series, levels, places)
        return pd.DataFrame(np.vstack(parts), index, _COLUMNS)

    def summary(self) -> str:
        """The model, the filters, the estimates and the first and last rows of `table`, as text."""
        return display.as_text(
            "Seasonal adjustment", self._facts, self._params.T if len(self._params) < 5 else self._params, self.table()
        )

    def __repr__(self) -> str:
        return str(self.summary())

    def _repr_html_(self) -> str:
        return display.as_html("Seasonal adjustment", self._facts, self.table())

    def plot(self, ax: Any = None, *, series: object = None, column: object = None) -> Any:
        """Draw one series: its values, projection and adjustment; then the standard errors of the last two.

        `ax` is three axes, or by default a new figure. `series` and `column` choose among several. Needs matplotlib.
        """
        panel = choose_one(self._keys, self._names, np.unique([one.series for one in self._found]), series, column)
        frames = {(one.series, one.column): one.frame for one in self._found}
        if (panel.series, panel.column) not in frames:
            raise CalendarizeError(f"{panel.title} was not adjusted, so there is nothing to show. Choose another.")
        frame = frames[panel.series, panel.column]
        days, axes = period_days(pd.PeriodIndex(frame.index), "end"), get_axes(ax, 3, height=2.4)
        reported = frame["reported"].to_numpy()
        axes[0].plot(days, frame["projection"], color=BLUE, lw=0.9, label="projection")
        axes[0].plot(days[reported], frame["projection"][reported], ".", color=GREY, ms=4, label="reported")
        axes[0].plot(days, frame["adjusted"], color=ORANGE, lw=1.6, label="adjusted")
        axes[1].plot(days, frame["projection_error"], color=BLUE, lw=0.9)
        axes[2].plot(days, frame["std_error"], color=ORANGE, lw=1.2)
        titles = (panel.title, "Standard error of the projection", "Standard error of the adjusted series")
        for own, title in zip(axes, titles, strict=True):
            own.set_xlim(days[0], days[-1])
            finish(own, title, "", legend=own is axes[0])
        return returned(axes)
