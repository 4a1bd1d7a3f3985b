"""`TradingDay`: estimated weekday coefficients, and the series without their effect."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import pandas as pd

from pdcal.core.arguments import one_of
from pdcal.core.errors import CalendarizeError
from pdcal.patterns.base import Pattern
from pdcal.plotting.axes import BLUE, GREY, ORANGE, finish, get_axes, legend_above_data, period_days, returned
from pdcal.results.display import Summary, as_html, as_text

_OUTLIERS_SHOWN = 8
_DAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday", "Days before Easter")
_COLUMNS = 4
_MAIN_FREQUENCY, _SECOND_FREQUENCY = 0.348, 0.432
"""In cycles a month: where a weekly cycle shows in monthly totals."""
_Y_LABEL = "against the average day"


@dataclass(frozen=True)
class Options:
    """The arguments of `trading_day`, checked."""

    model: str
    procedure: str
    raw: bool
    """Whether the series still has its trend and season."""
    extremes: bool
    easter: int | None
    """How many days before Easter share its effect."""


@dataclass(frozen=True, eq=False, repr=False)
class TradingDay:
    """What the days of the week and Easter do to a monthly series. `calendarize.trading_day()` makes one.

    Attributes
    ----------
    model : str
        "fixed", "random_walk" or "quadratic".
    ratio : float
        The variance of the coefficients' monthly shocks over that of the noise.
    coefficients, std_errors : DataFrame
        A row a month and columns "mon" to "sun", estimated from all months. These coefficients sum to 0, and
        0.25 is a day with 25% more activity than the average day, or on which a stock is 25% higher. With `easter=`,
        a column "easter" holds what each of the days before Easter adds, in the same unit.
    filtered_coefficients, filtered_std_errors : DataFrame
        The same from the irregular up to each month. NaN until there are months enough to determine them.
    effects, adjusted : Series
        The effect, with Easter's, and the series without it, in the series' units. They add up to the series.
    factors : Series
        The effect as a multiple of the usual month. A raw series is divided by these. A flow's allow for leap years.
    irregular : Series
        The series without trend and season, in days: a month of 30 days that is 2% high has 0.6. For a stock, 0.02.
    outliers : PeriodIndex
        The months that were left out of the estimation. They are adjusted like the others.
    models : DataFrame
        For each model tried: `ratio`, the noise variance `sigma2`, `loglik`, `aic` and the ratio's `t`; and under
        `procedure="paper"` the ratio at `step1`, `step3` and `step4`. Compare models by `aic`, not by `loglik`.
    p_fixed : float
        The p-value of fixed weights, allowing for the X-11 filters. NaN with `irregular=True`.

    Examples
    --------
    >>> import pdcal
    >>> fit = pdcal.datasets.trading_day_irregulars()["nova_scotia"].calendarize.trading_day(irregular=True)
    >>> fit.model, round(fit.ratio, 4), fit.outliers.astype(str).tolist()
    ('random_walk', 0.0114, ['1983-03', '1983-04', '1983-06'])
    """

    model: str
    ratio: float
    coefficients: pd.DataFrame
    std_errors: pd.DataFrame
    filtered_coefficients: pd.DataFrame
    filtered_std_errors: pd.DataFrame
    effects: pd.Series[float]
    factors: pd.Series[float]
    adjusted: pd.Series[float]
    irregular: pd.Series[float]
    outliers: pd.PeriodIndex
    models: pd.DataFrame
    p_fixed: float
    _options: Options
    _stock_day: str | None
    _pattern: Pattern | None
    _spectrum: pd.DataFrame

    def pattern(self) -> Any:
        """Give the weights as a daily pattern, for `pattern=` or to multiply with other patterns.

        Returns
        -------
        Pattern
            Each day weighs 1 plus its coefficient, but not less than 0. Outside the sample, the nearest
            month's weights hold. With `easter=`, the days before Easter are multiplied by 1 plus its coefficient,
            and each month gives up the share of that which it has on average.

        Raises
        ------
        CalendarizeError
            For a stock with `easter=`, whose path from day to day is not known.

        Examples
        --------
        >>> import pdcal
        >>> fit = pdcal.datasets.trading_day_irregulars()["nova_scotia"].calendarize.trading_day(irregular=True)
        >>> fit.pattern().to_series("1977-01-03", "1977-01-08").round(2).tolist()
        [0.91, 0.86, 0.87, 0.95, 1.49, 1.16]
        """
        if self._pattern is None:
            raise CalendarizeError(
                "a stock with easter= has no daily pattern: monthly levels show what builds up before Easter, but "
                "not on which days it runs down. Use factors for the months, or fit again without easter=."
            )
        return self._pattern

    def spectrum(self) -> pd.DataFrame:
        """Give the spectrum of the irregular, in which trading days make a peak near 0.348 cycles a month.

        Returns
        -------
        DataFrame
            By frequency: `before` adjustment, `after` it, and `after_filtered`, with the filtered coefficients.
            Each is relative to its own variance, with a mean of 2.

        Examples
        --------
        >>> import pdcal
        >>> fit = pdcal.datasets.trading_day_irregulars()["nova_scotia"].calendarize.trading_day(irregular=True)
        >>> float(fit.spectrum()["before"].idxmax())
        0.35
        """
        return self._spectrum.copy()

    def summary(self) -> Summary:
        """Describe the fit: the models tried, and the last month's coefficients.

        Returns
        -------
        str

        Examples
        --------
        >>> import pdcal
        >>> pdcal.datasets.trading_day_irregulars()["dept_stores"].calendarize.trading_day(irregular=True).summary()
        Trading-day effects: dept_stores
        Model      fixed
        ...
        """
        return as_text(self._title, self._facts(), self.models, self._latest())

    def plot(
        self,
        what: Literal["coefficients", "adjusted", "spectrum"] = "coefficients",
        *,
        ax: Any = None,
        filtered: bool = False,
    ) -> Any:
        """Draw the coefficients with 95% bands, the series and its adjustment, or the spectrum.

        Parameters
        ----------
        what : {"coefficients", "adjusted", "spectrum"}, default "coefficients"
            What to draw.
        ax : Axes or array of Axes, optional
            Where to draw. The coefficients take seven (eight with Easter), or share one.
        filtered : bool, default False
            Draw the filtered coefficients, or the spectrum after them, in place of the smoothed.

        Returns
        -------
        Axes or array of Axes

        Examples
        --------
        >>> import pdcal
        >>> fit = pdcal.datasets.trading_day_irregulars()["nova_scotia"].calendarize.trading_day(irregular=True)
        >>> fit.plot()[4].get_title()
        'Friday'
        """
        one_of("what", what, ["coefficients", "adjusted", "spectrum"])
        if what == "coefficients":
            return self._draw_coefficients(ax, filtered)
        (ax,) = get_axes(ax, 1)
        if what == "adjusted":
            self._draw_adjusted(ax)
        else:
            self._draw_spectrum(ax, filtered)
        return ax

    def _draw_coefficients(self, given: Any, filtered: bool) -> Any:
        middle = (self.filtered_coefficients if filtered else self.coefficients).to_numpy()
        half_width = 1.96 * (self.filtered_std_errors if filtered else self.std_errors).to_numpy()
        axes = get_axes(given, middle.shape[1], columns=_COLUMNS, height=2.6)
        shared = axes[0] is axes[1]
        # The first filtered estimates are wild, and would flatten the rest.
        steady = half_width.max(axis=1) <= 3 * np.nanmedian(half_width)
        limit = 1.08 * (np.abs(middle) + half_width)[steady].max(initial=1e-4)
        for day, (ax, line, width) in enumerate(zip(axes, middle.T, half_width.T, strict=True)):
            colour = f"C{day}" if shared else BLUE
            ax.plot(self._dates, line, color=colour, label=_DAYS[day])
            ax.fill_between(
                self._dates, line - width, line + width, color=colour, alpha=0.08 if shared else 0.2, linewidth=0
            )
            ax.axhline(0, color=GREY, linewidth=0.6)
            ax.set_ylim(-limit, limit)
            if shared:
                finish(ax, self._title, _Y_LABEL, legend=True)
            else:
                finish(ax, _DAYS[day], "" if day % _COLUMNS else _Y_LABEL, legend=False)
                ax.tick_params(axis="x", labelrotation=45)
        if given is None:
            axes[0].figure.suptitle(f"{self._title}, with 95% bands", parse_math=False)
        return returned(axes)

    def _draw_adjusted(self, ax: Any) -> None:
        series = self.adjusted + self.effects
        ax.plot(self._dates, series, ".-", color=GREY, linewidth=0.5, markersize=4, zorder=3, label="series")
        ax.plot(self._dates, self.adjusted, color=BLUE, linewidth=1.4, alpha=0.7, label="adjusted")
        if len(self.outliers):
            ax.plot(
                period_days(self.outliers, "start"), series[self.outliers], "o", color=ORANGE, zorder=4, label="outlier"
            )
        finish(ax, self._title, "", legend=False)
        legend_above_data(ax)

    def _draw_spectrum(self, ax: Any, filtered: bool) -> None:
        ax.plot(self._spectrum["before"], color=GREY, label="before")
        ax.plot(self._spectrum["after_filtered" if filtered else "after"], color=BLUE, label="after")
        ax.axvline(_MAIN_FREQUENCY, color=ORANGE, linestyle=":", label="trading-day frequencies")
        ax.axvline(_SECOND_FREQUENCY, color=ORANGE, linestyle=":")
        ax.set_xlabel("cycles a month")
        finish(ax, self._title, "spectral density of the irregular", legend=True)

    @property
    def _dates(self) -> Any:
        return period_days(pd.PeriodIndex(self.adjusted.index), "start")

    @property
    def _title(self) -> str:
        return "Trading-day effects" + ("" if self.adjusted.name is None else f": {self.adjusted.name}")

    def _facts(self) -> dict[str, str]:
        months = self.adjusted.index
        outliers = ", ".join(map(str, self.outliers[:_OUTLIERS_SHOWN]))
        if len(self.outliers) > _OUTLIERS_SHOWN:
            outliers += f" and {len(self.outliers) - _OUTLIERS_SHOWN} more"
        facts = {
            "Model": self.model,
            "Ratio": f"{self.ratio:.4g}",
            "Procedure": self._options.procedure,
            "Months": f"{months[0]} to {months[-1]}, {self.adjusted.isna().sum()} missing",
            "Outliers": outliers or "none",
        }
        if self._stock_day:
            facts["Stock"] = f"taken on the {self._stock_day} day of the month"
        if self._options.extremes:
            facts["Irregular"] = "X-11's table B13, with extreme values replaced"
        if self._options.easter:
            facts["Easter"] = f"the {self._options.easter}-day run before Easter Sunday"
        if not pd.isna(self.p_fixed):
            facts["Fixed weights"] = f"p = {self.p_fixed:.3f}"
        return facts

    def _latest(self) -> pd.DataFrame:
        rows = [self.coefficients.iloc[-1], self.std_errors.iloc[-1]]
        labels = pd.Index([f"coefficient, {self.adjusted.index[-1]}", "std_error"])
        return pd.DataFrame(rows, labels).round(5 if self._stock_day else 3)  # A stock's effects are far smaller.

    def __repr__(self) -> str:
        return str(self.summary())

    def _repr_html_(self) -> str:
        return as_html(self._title, self._facts(), self._latest())
