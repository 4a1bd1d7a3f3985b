"""The result of `fit`."""

from __future__ import annotations

import numbers
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, Generic, Protocol, TypeVar

import pandas as pd

from pdcal.core.arrays import Ints
from pdcal.core.errors import CalendarizeError
from pdcal.core.problems import Problem
from pdcal.plotting import axes as canvas
from pdcal.plotting import conversion as plots
from pdcal.results import display
from pdcal.results.diagnostics import Diagnostics
from pdcal.results.panels import choose_one, choose_panels
from pdcal.results.records import Rows

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Result = TypeVar("Result", "pd.Series[float]", pd.DataFrame)


class Converted(Protocol):
    """What the result needs from the pipeline."""

    @property
    def problems(self) -> list[Problem]: ...
    @property
    def kinds(self) -> list[str]: ...
    @property
    def partial(self) -> bool: ...
    def estimates(self) -> Any: ...
    def rows(self) -> Rows: ...
    def trust(self, level: float) -> pd.DataFrame: ...
    def interpolated(self) -> Any: ...
    def params(self) -> pd.DataFrame: ...
    def weights(self) -> pd.DataFrame: ...
    def revisions(self) -> pd.DataFrame: ...
    def covariance(self) -> pd.DataFrame: ...
    def diagnostics(self, lags: int | None, title: str) -> Diagnostics: ...
    def facts(self) -> dict[str, str]: ...
    def converted(self) -> Ints: ...
    def one(self, series: int, column: int) -> Converted: ...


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
        return self._conversion.rows().spans(self._conversion.problems)

    @property
    def problems(self) -> pd.DataFrame:
        """Each row or series that was dropped, changed, skipped or doubted, with the `action` and its `reason`."""
        return self._conversion.rows().problems(self._conversion.problems)

    @property
    def interpolated(self) -> Result:
        """The values on the grid, over each series' spans, its gaps and the periods of the result."""
        return self._conversion.interpolated()

    @property
    def params(self) -> pd.DataFrame:
        """What was estimated for each series: its `grid`, independent `spans`, `sigma`, and the method's own."""
        return self._conversion.params()

    def table(self, level: float = 0.95) -> pd.DataFrame:
        """The estimates, with how far each can be trusted.

        Parameters
        ----------
        level : float, default 0.95
            The probability of the intervals, which use Student's t.

        Returns
        -------
        DataFrame
            A row for each series, column and period: `estimate`, `std_error`, `lower`, `upper`, `coverage` (the
            share of its days that spans cover), `status` ("exact", "interpolated" or "extrapolated"), `start`
            and `end`. The standard error is NaN for a method with no error model, and for a single span.

        Examples
        --------
        >>> import pdcal
        >>> fit = pdcal.datasets.weekly_bundles().calendarize(values="sales").fit("M")
        >>> fit.table()[["estimate", "std_error"]].round()
                 estimate  std_error
        period
        1985-03    7371.0     1044.0
        1985-04    7842.0      969.0
        1985-05    9330.0      996.0
        """
        if not isinstance(level, numbers.Real) or not 0 < level < 1:
            raise CalendarizeError(f"level={level!r} must be a probability between 0 and 1, such as 0.9.")
        return self._conversion.trust(level)

    def weights(self) -> pd.DataFrame:
        """What each reported value contributes to each period: the papers' matrix P.

        The rows are those of `table`, and the columns are the input's rows that have a value. Weights times values
        give the estimates, unless a pattern or your own forecast adds a part of its own.

        Examples
        --------
        >>> import pandas as pd, pdcal
        >>> sales = pd.Series([508, 452, 493, 529], pd.period_range("1981", periods=4, freq="Y-JUN"))
        >>> sales.calendarize.fit("Y").weights().round(3)
                 1981   1982   1983   1984
        period
        1981    0.474  0.633 -0.133  0.026
        1982   -0.093  0.593  0.593 -0.093
        1983    0.026 -0.133  0.633  0.474
        """
        return self._conversion.weights()

    def revisions(self) -> pd.DataFrame:
        """Each period's estimate as each new span arrived.

        The rows are those of `table`. Each column is what the same call would have given with the spans up to that
        day or, with `vintage`, the rows published by then.

        Examples
        --------
        >>> import pandas as pd, pdcal
        >>> sales = pd.Series([508, 452, 493, 529], pd.period_range("1981", periods=4, freq="Y-JUN"))
        >>> sales.calendarize.fit("Y").revisions().loc["1981"].round().tolist()
        [nan, 480.0, 475.0, 475.0]
        """
        return self._conversion.revisions()

    def _one(self, series: object, column: object) -> tuple[Converted, str]:
        rows = self._conversion.rows()
        panel = choose_one(rows.keys, rows.names, self._conversion.converted(), series, column)
        return self._conversion.one(panel.series, panel.column), panel.title

    def covariance(self, *, series: object = None, column: object = None) -> pd.DataFrame:
        """The covariance of one series' errors, between all its periods. `series` and `column` choose among several.

        Examples
        --------
        >>> import pdcal
        >>> pdcal.datasets.weekly_bundles().calendarize.fit("M").covariance().shape
        (3, 3)
        """
        return self._one(series, column)[0].covariance()

    def diagnostics(self, *, series: object = None, column: object = None, lags: int | None = None) -> Diagnostics:
        """One series' standardised residuals under `Arima`, with their tests up to `lags` (two years by default)."""
        one, title = self._one(series, column)
        return one.diagnostics(lags, title)

    def _facts(self, table: pd.DataFrame) -> dict[str, str]:
        rows, params = self._conversion.rows(), self.params
        statuses = table["status"].where(table["estimate"].notna()).value_counts(sort=False)
        actions: dict[str, int] = {}
        for problem in self._conversion.problems:
            actions[problem.action] = actions.get(problem.action, 0) + len(problem)
        columns = [str(name) for name in rows.names if name is not None]
        facts = {"Values": ", ".join(columns[:6]) + ", ..." * (len(columns) > 6)} if columns else {}
        return (
            facts
            | self._conversion.facts()
            | {
                "Grid": ", ".join(params["grid"].unique()) if len(params) else "none",
                "Series": f"{len(params):,}, from {len(rows.index):,} rows",
                "Periods": ", ".join(f"{count:,} {status}" for status, count in statuses.items()),
                "Problems": ", ".join(f"{count:,} {action}" for action, count in actions.items()) or "none",
            }
        )

    def summary(self) -> str:
        """The settings, the counts, and the first and last rows of `table`, as text.

        Examples
        --------
        >>> import pdcal
        >>> pdcal.datasets.weekly_bundles().calendarize.fit("M").summary().splitlines()[2]
        'Method    proportional'
        """
        table = self.table()
        return display.as_text("Calendarization", self._facts(table), table.drop(columns=["start", "end"]))

    def __repr__(self) -> str:
        return str(self.summary())

    def _repr_html_(self) -> str:
        table = self.table()
        return display.as_html("Calendarization", self._facts(table), table)

    def _draw(
        self,
        ax: Any,
        series: object,
        column: object,
        draw: Callable[[Axes, Converted, str | None], str],
        own_legends: bool = False,
    ) -> Any:
        rows = self._conversion.rows()
        chosen = choose_panels(rows.keys, rows.names, self._conversion.converted(), series, column)
        axes = canvas.get_axes(ax, len(chosen))
        shared = len(set(axes)) < len(axes)
        for number, (own, (one_series, one_column, title)) in enumerate(zip(axes, chosen, strict=True)):
            one = self._conversion.one(one_series, one_column)
            ylabel = draw(own, one, title if shared else None) if len(one.converted()) else ""
            canvas.finish(own, "" if shared else title, ylabel, shared or number == 0 or own_legends)
        return canvas.returned(axes)

    def plot(self, ax: Any = None, *, series: object = None, column: object = None, level: float = 0.95) -> Any:
        """Draw the reported spans, the interpolated path, and the estimates with their intervals. Needs matplotlib.

        Parameters
        ----------
        ax : Axes or sequence of Axes, optional
            One for each series and column, or one for them all. By default a new figure has a panel for each.
        series : key or list of keys, optional
            Which series to draw. At most eight panels are drawn.
        column : name or list of names, optional
            Which columns to draw.
        level : float, default 0.95
            The probability of the intervals.

        Returns
        -------
        Axes or array of Axes

        Examples
        --------
        >>> import pdcal
        >>> fit = pdcal.datasets.retail_fiscal_years().calendarize(by="series").fit("Y", incomplete="estimate")
        >>> fit.plot(series="used_cars").get_title()
        'used_cars, sales'
        """

        def draw(own: Axes, one: Converted, name: str | None) -> str:
            spans, table = one.rows().spans(one.problems, keyed=False), Calendarization(one).table(level)
            return plots.draw_conversion(
                own, spans[spans["used"]], one.interpolated(), table, one.kinds[0], level, one.partial, name
            )

        return self._draw(ax, series, column, draw)

    def plot_revisions(self, ax: Any = None, *, series: object = None, column: object = None, periods: int = 6) -> Any:
        """Draw how the latest `periods` estimates were revised. The other arguments are as for `plot`.

        Examples
        --------
        >>> import pdcal
        >>> len(pdcal.datasets.weekly_bundles().calendarize.fit("M").plot_revisions().lines)
        3
        """
        return self._draw(
            ax,
            series,
            column,
            lambda own, one, name: plots.draw_revisions(own, one.revisions(), periods, name),
            own_legends=True,
        )
