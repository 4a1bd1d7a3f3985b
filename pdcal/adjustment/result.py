"""`seasonal_adjust()`, and its result."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from pdcal.adjustment.signals import AdjustedSeries, AdjustmentModel
from pdcal.adjustment.x11 import x11_filters
from pdcal.calendars.frequency import Frequency, read_frequency
from pdcal.calendars.targets import NO_PERIODS
from pdcal.convert import convert
from pdcal.core.arguments import require_count
from pdcal.core.arrays import mask_of
from pdcal.core.errors import CalendarizeError
from pdcal.core.kinds import PEAK
from pdcal.core.names import Names
from pdcal.core.problems import Problem
from pdcal.core.ranges import FAR
from pdcal.engine.options import Options, read_call
from pdcal.models.arima.model import Arima
from pdcal.models.names import name_of
from pdcal.plotting.axes import BLUE, GREY, ORANGE, finish, get_axes, legend_above_data, period_days, returned
from pdcal.reading.rows import Rows
from pdcal.results import display
from pdcal.results.choice import panels_of
from pdcal.results.labels import long_index
from pdcal.results.tables import params_table

_COLUMNS = [
    "series",
    "seasonal",
    "adjusted",
    "trend",
    "irregular",
    "std_error",
    "seasonal_std_error",
    "trend_std_error",
]
_MOST_SIDE_BY_SIDE = 4


@dataclass(frozen=True, eq=False, repr=False)
class SeasonalAdjustment:
    """Season, trend and irregular, by month or quarter. `.calendarize.seasonal_adjust()` makes one.

    Examples
    --------
    >>> import numpy as np, pandas as pd, pdcal
    >>> simulated = 100 + np.tile([-9, 0, 2, 7], 8) + np.random.default_rng(0).normal(size=32).cumsum()
    >>> sales = pd.Series(simulated, pd.period_range("2015Q1", periods=32, freq="Q"))
    >>> list(sales.calendarize.seasonal_adjust(henderson=5).table())
    ['series', 'seasonal', 'adjusted', 'trend', 'irregular', 'std_error', 'seasonal_std_error', 'trend_std_error']
    """

    _found: dict[int, AdjustedSeries]
    """By the series' number, in order."""
    _names: Names
    _params: pd.DataFrame
    _facts: dict[str, str]

    @property
    def params(self) -> pd.DataFrame:
        """Each series' model, as in `Calendarization.params`."""
        return self._params.copy()

    def table(self) -> pd.DataFrame:
        """A row for each series and month (or quarter). `std_error` is that of `adjusted`.

        With ``log=True`` the season and the irregular are factors, and otherwise they are in the data's units. Each
        standard error is in the units of its component.
        """
        return self._joined([own.components[_COLUMNS].dropna(subset="series") for own in self._found.values()])

    def changes(self, periods: int = 1) -> pd.DataFrame:
        """The changes in the adjusted series and in the trend, with their standard errors.

        Neighbouring errors are correlated, so these do not follow from the standard errors in `table`.

        Parameters
        ----------
        periods : int, default 1
            How many rows back to compare with: 12 gives a monthly series' change on a year before.

        Returns
        -------
        DataFrame
            With the rows of `table`, and the columns `adjusted`, `trend`, `std_error` (that of `adjusted`) and
            `trend_std_error`. They are differences, as from ``diff``. With ``log=True`` they are rates of growth, as
            from ``pct_change``, so 0.01 is 1%. Each series' first `periods` rows are NaN.

        Examples
        --------
        >>> import numpy as np, pandas as pd, pdcal
        >>> simulated = 100 + np.tile([-9, 0, 2, 7], 8) + np.random.default_rng(0).normal(2, 0.1, 32).cumsum()
        >>> sales = pd.Series(simulated, pd.period_range("2015Q1", periods=32, freq="Q"))
        >>> sales.calendarize.seasonal_adjust(henderson=5).changes(4)["adjusted"].tail(2).round().tolist()
        [8.0, 8.0]
        """
        lag = require_count("periods", periods, 1, FAR)
        return self._joined([own.changes(lag) for own in self._found.values()])

    def _joined(self, parts: list[pd.DataFrame]) -> pd.DataFrame:
        """A frame for each series and column, as one with their keys."""
        periods = parts[0].index.append([part.index for part in parts[1:]])
        codes, level = pd.factorize(periods, sort=periods.dtype != object)
        index = long_index(
            self._names,
            np.array(list(self._found)),
            np.array(list(map(len, parts))),
            (pd.Index(level, name="period"), codes),
        )
        return pd.DataFrame(np.vstack(parts), index, parts[0].columns)

    def summary(self) -> str:
        """The model, the filters, the estimates and the first and last rows of `table`, as text."""
        params = self._params.drop(columns="method")  # the facts have it
        if len(params) > _MOST_SIDE_BY_SIDE:
            return display.as_text("Seasonal adjustment", self._facts, params, self.table())
        # A row for each estimate, and so none may be left out.
        estimates = display.table_text(params.T, max_rows=None)
        table = display.table_text(self.table())
        return display.Summary("\n\n".join([display.as_text("Seasonal adjustment", self._facts), estimates, table]))

    def __repr__(self) -> str:
        return str(self.summary())

    def _repr_html_(self) -> str:
        return display.as_html("Seasonal adjustment", self._facts, self.table())

    def plot(self, ax: Any = None, *, series: object = None, column: object = None) -> Any:
        """Draw one series: its values, projection and adjustment; then the standard errors of the last two.

        Where the projection has no error anywhere, the season takes its panel.

        `ax` is three axes, or by default a new figure. `series` and `column` choose among several. Needs matplotlib.
        """
        has_result = mask_of(np.array(list(self._found)) // self._names.width, self._names.key_count)
        ((number, title),) = panels_of(self._names, has_result, series, column, only_one=True).items()
        if number not in self._found:
            raise CalendarizeError(f"{title} was not adjusted, so there is nothing to show. Choose another.")
        frame = self._found[number].components
        days = period_days(pd.PeriodIndex(frame.index), "end")
        axes = get_axes(ax, 3, height=2.4)
        reported = frame["reported"].to_numpy()
        axes[0].plot(days, frame["projection"], color=BLUE, lw=0.9, label="projection")
        axes[0].plot(days[reported], frame["projection"][reported], ".", color=GREY, ms=4, label="reported")
        axes[0].plot(days, frame["adjusted"], color=ORANGE, lw=1.6, label="adjusted")
        axes[1].plot(days, frame["seasonal" if reported.all() else "projection_std_error"], color=BLUE, lw=0.9)
        axes[2].plot(days, frame["std_error"], color=ORANGE, lw=1.2)
        titles = (
            title,
            "Season" if reported.all() else "Standard error of the projection",
            "Standard error of the adjusted series",
        )
        for own, title in zip(axes, titles, strict=True):
            own.set_xlim(days[0], days[-1])
            finish(own, title, "", legend=False)
        legend_above_data(axes[0])
        return returned(axes)


_MONTHLY_HENDERSON = 13


def seasonal_adjust(
    table: Rows, method: object, henderson: int, seasonal: tuple[int, int], options: Options
) -> SeasonalAdjustment:
    if method is None or (isinstance(method, str) and method == "arima"):
        method = Arima()
    if not isinstance(method, Arima):
        raise CalendarizeError(f"method={method!r} cannot project a season. Pass pdcal.Arima(...).")
    if table.ratios is not None:
        raise CalendarizeError("seasonal_adjust would adjust the numerators of per=. Leave it out, and divide after.")
    if PEAK in table.kinds_present:
        raise CalendarizeError("seasonal_adjust needs figures that add up or average over time. Use kind='mean'.")
    x11_filters(12, henderson, seasonal)  # check them before any fitting
    model = AdjustmentModel(method, henderson, seasonal, _quarters_to_make(table, options.get("grid")))
    if model.quarters is not None:  # each series then takes those quarters as its grid if it can, and otherwise months
        options = options | Options(grid=None)
    table, settings = read_call("Y", options | Options(method=model, nonnegative=False), table)
    conversion = convert(table, replace(settings, target=NO_PERIODS))
    found = {int(fit.batch.series[0]): AdjustedSeries(fit, model) for fit in conversion.fits.of()}
    is_too_long = henderson >= _MONTHLY_HENDERSON and any(own.frequency.per_year == 4 for own in found.values())
    too_long = Problem("trend_filter_too_long", terms=henderson)
    if is_too_long and model.quarters is not None:
        conversion.log.add(too_long)
    conversion.log.warn()
    if not found:
        raise CalendarizeError("there is no series with values to adjust. Check values= and the dates.")
    facts = {
        "Model": repr(method),
        "Filters": f"3x{seasonal[0]} and 3x{seasonal[1]} seasonal, {henderson}-term Henderson",
    }
    if is_too_long:
        facts["Note"] = too_long.reason()
    return SeasonalAdjustment(
        dict(sorted(found.items())), table.names, params_table(conversion).assign(method=name_of(method)), facts
    )


def _quarters_to_make(table: Rows, grid: str | None) -> Frequency | None:
    """The quarters that `grid` asks for, if some spans are not made of them."""
    frequency = None if grid is None else read_frequency(grid, "grid")
    if frequency is None or frequency.per_year != 4:
        return None
    all_fit = all(
        kind.fits(table.spans.take(table.is_kind(kind)[table.spans.series]), frequency).all()
        for kind in table.kinds_present
    )
    return None if all_fit else frequency
