"""`plot()` and `plot_revisions()`. The path and totals views are drawn from a `Picture`, and the others here."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from pdcal.calendars.dates import read_day
from pdcal.core.arguments import one_of, require_count
from pdcal.core.errors import CalendarizeError
from pdcal.core.kinds import KINDS, MEAN, Kind
from pdcal.core.names import show_days
from pdcal.core.ranges import FAR, MISSING, Ranges
from pdcal.engine.conversion import Conversion
from pdcal.engine.fit import Fit
from pdcal.engine.residuals import line_totals
from pdcal.models.degree_days.model import DegreeDays
from pdcal.patterns.base import one_range
from pdcal.plotting.axes import (
    BLUE,
    GREY,
    ORANGE,
    finish,
    get_axes,
    lay_out,
    legend_above_data,
    period_days,
    readable_ticks,
    returned,
    series_label,
)
from pdcal.plotting.path import draw_paths
from pdcal.plotting.picture import STEPS, UNITS, Picture, Shown, as_dates, level_lines, marks
from pdcal.plotting.totals import draw_totals
from pdcal.results.choice import panels_of
from pdcal.results.labels import period_names
from pdcal.results.revisions import revisions
from pdcal.results.tables import cell_values, has_pattern, is_used, ratios_of
from pdcal.results.trust import (
    EXTRAPOLATED,
    coverage,
    estimated_shares,
    read_level,
    shortest_over_segments,
    uncertainty,
)
from pdcal.solver.sums import Sums
from pdcal.solver.weights import as_weights

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_Fits = list[tuple[str, Any]]
"""Each panel's title, and the `Fit` of its series. That is None if the series has no result."""

_POINTS = 200
_SYMBOLS = {"Celsius": "\N{DEGREE SIGN}C", "Fahrenheit": "\N{DEGREE SIGN}F", "kelvin": "K"}
_GAP_DECIMALS = 10
"""Where two growth rates are equal, the error of floats would otherwise fill the axis."""


def plot(
    conversion: Conversion, ax: Any, series: object, column: object, level: float, view: str, start: object, end: object
) -> Any:
    one_of("view", view, ("path", "totals", "ratios", "temperature"))
    panels = panels_of(conversion.rows.names, conversion.output.count > 0, series, column)
    shown = Shown(
        -FAR if start is None else read_day(start, "start")[0], FAR if end is None else read_day(end, "end")[1] + 1
    )
    if shown.stop <= shown.start:
        raise CalendarizeError(f"start={start!r} is after end={end!r}. Swap them.")
    fits: _Fits = [(title, next(conversion.fits.of(np.array([number])), None)) for number, title in panels.items()]
    if view == "temperature":
        return _plot_temperature(ax, fits, shown)
    if view == "ratios":
        return _plot_ratios(ax, fits, shown)
    pictures = [fit and _picture(conversion, fit, title, read_level(level), view) for title, fit in fits]
    _require_something_in(shown, [rows for own in pictures if own for rows in (own.spans, own.periods)])
    axes = get_axes(ax, len(fits))
    if view == "totals":
        lay_out(axes[0])
    writers = []
    for own in dict.fromkeys(axes):
        drawn = [picture for picture, its_axes in zip(pictures, axes, strict=True) if picture and its_axes is own]
        shared = axes.count(own) > 1
        title = "" if shared else fits[axes.index(own)][0]
        if not drawn:
            finish(own, title, "", legend=False)
        elif view == "totals":
            writers.append(draw_totals(own, title, drawn, shown, shared))
        else:
            draw_paths(own, title, drawn, shown, shared, legend=shared or own is axes[0])
    if writers:
        lay_out(axes[0])  # titles and labels have taken room since
    for write_values in writers:
        write_values()
    return returned(axes)


def _require_something_in(shown: Shown, frames: list[pd.DataFrame]) -> None:
    if any(map(len, frames)) and shown.among(rows := pd.concat(frames)).empty:
        dates = show_days(rows["start"].min(), rows["stop"].max())
        raise CalendarizeError(f"start= and end= leave nothing to draw. Choose dates from {dates}.")


def _days(fit: Fit, cells: Ranges) -> Ranges:
    return Ranges(cells.series, *map(fit.batch.grid.first_day, (cells.start, cells.stop)))


def _picture(conversion: Conversion, fit: Fit, title: str, level: float, view: str) -> Picture:
    """For a fit of one series."""
    batch, periods, target = fit.batch, fit.periods, conversion.settings.target
    kind = fit.kind if batch.denominators is None else replace(MEAN, name="ratio")
    estimates = conversion.output.values[conversion.output.place(batch.series, periods.number)]
    (_, lower, upper), evidence = uncertainty(fit, periods, estimates, level)
    covered, status, _ = coverage(batch, periods.series, periods.number)
    is_partial = batch.settings.incomplete == "partial"
    extrapolated = (status == EXTRAPOLATED) & ~evidence.exact
    days = Ranges(periods.series, *target.days(periods.number))
    cells, path = cell_values(fit)
    return Picture(
        title,
        _reported(conversion, fit, kind, view).dropna(subset="value"),
        marks(_days(fit, cells), kind, value=path),
        marks(
            kind.days(days),
            kind,
            estimate=estimates,
            lower=lower,
            upper=upper,
            name=period_names(target, periods.number),
            period_start=days.start,
            period_stop=days.stop,
            extrapolated=extrapolated,
            leans=estimated_shares(fit) > 0,
            # An average per step is not lowered by the days that it lacks, as a total is.
            partial=(is_partial and view == "totals") & (covered < 1) & ~extrapolated,
        ),
        unit=UNITS[kind.name],
        is_flow=kind.name == "flow",
        is_stock=kind.day is not None,
        step=STEPS[batch.grid.name[0]],
        interval_label=f"{level * 100:g}% interval",
        partial=is_partial,
        table_has_estimates=batch.rows.estimated is not None,
        is_percent=batch.series[0] in batch.rows.percent,
    )


def _reported(conversion: Conversion, fit: Fit, kind: Kind, view: str) -> pd.DataFrame:
    """Averages of overlapping rows can lie along one path. Their totals, side by side, would count days twice."""
    rows, (series,) = conversion.rows, fit.batch.series
    key, column = divmod(series, rows.width)
    is_ratio = kind.name == "ratio"
    # Rows that were added, trued up or cut to a life are drawn as they were resolved.
    is_joined = rows.given.get("overlap") == "add" or rows.given["true_up"] or rows.lives is not None
    is_as_given = is_ratio or not (
        KINDS[rows.kinds[series]].running_total or (is_joined and kind.name in ("flow", "peak"))
    )
    if is_as_given and view == "path":
        row = np.flatnonzero((rows.names.key == key) & is_used(conversion)[:, column])
        start, stop = rows.names.start[row], rows.names.stop[row]  # a level's row may have only one of them
        days = Ranges(0 * row, np.where(start == MISSING, stop - 1, start), np.maximum(stop, start + 1))
        value = rows.values[row, column]
        flags = {"estimated": rows.estimated is not None and rows.estimated[row], "derived": False}
    else:
        spans = fit.spans
        # These cannot be subtracted, so the rows with a day that no shorter one has are drawn.
        if is_as_given and kind.name in ("mean", "ratio"):
            spans = fit.reported.take(np.unique(shortest_over_segments(fit.reported)))
        days = _days(fit, spans)
        value = rows.values[spans.row, column] if is_ratio else spans.value / fit.divisors(Sums(spans.series, spans))
        flags = {"estimated": spans.marked("estimated"), "derived": ~spans.is_among(fit.reported)}
    if rates := fit.batch.rates:
        value = value * rates.mean(fit.kind.days(days))
    return marks(kind.days(days), kind, value=value, **flags)


def _plot_ratios(given: Any, fits: _Fits, shown: Shown) -> Any:
    """One series has its three axes one above the other. Several have a row of three each."""
    lacking = [title for title, fit in fits if fit and not has_pattern(fit.batch)]
    if lacking or not any(fit for _, fit in fits):
        title = lacking[0] if lacking else ""
        raise CalendarizeError(
            f"view='ratios' divides the result by the pattern, and {title or 'this series'} lacks one of them. "
            "Pass its indicator as pattern=, choose others with series= and column=, or see .problems."
        )
    count, alone = 3 * len(fits), len(fits) == 1
    if given is not None and np.asarray(given, dtype=object).size < count:
        raise CalendarizeError(
            f"view='ratios' takes three axes for each series, so ax must have {count}. Pass as many, or leave ax out."
        )
    _require_something_in(shown, [marks(_days(fit, fit.solved), fit.kind) for _, fit in fits if fit])
    axes = get_axes(given, count, columns=1 if alone else 3, height=2.4)
    for number, (title, fit) in enumerate(fits):
        three = axes[3 * number : 3 * number + 3]
        for ax, ylabel in zip(three, _draw_ratios(three, fit, shown) if fit else [""] * 3, strict=True):
            finish(ax, title if ax is three[0] or not alone else "", ylabel, legend=False)
            legend_above_data(ax)
            readable_ticks(ax, from_size=1e6)
    return returned(axes)


def _draw_ratios(axes: list[Axes], fit: Fit, shown: Shown) -> list[str]:
    """Draw the levels, the ratios and the gap in growth, and return the labels of their y axes."""
    levels_ax, ratio_ax, growth_ax = axes
    steps = marks(_days(fit, fit.solved.single_cells()), fit.kind).join(ratios_of(fit).reset_index(drop=True))
    levels = steps[["pattern", "result"]]
    # There is no growth from 0, or from one sign to the other.
    growth = levels / levels.shift().replace(0, np.nan)
    growth = 100 * (growth[growth >= 0] - 1)
    steps["gap"] = (growth["result"] - growth["pattern"]).round(_GAP_DECIMALS)
    steps = shown.among(steps)
    # A pattern that is not near the result's size, such as an index, must be scaled to share an axis with it.
    pattern, result = levels.abs().sum()
    factor = float(f"{result / pattern:.3g}") if result and pattern and not 0.5 <= result / pattern <= 2 else 1
    name = "pattern" if factor == 1 else f"pattern \N{MULTIPLICATION SIGN} {factor:,g}"
    levels_ax.plot(steps["x"], factor * steps["pattern"], label=name, color=ORANGE, lw=1.1, ls="--")

    step = STEPS[fit.batch.grid.name[0]]
    labels = {"result": "result", "ratio": "by step", "gap": f"result less pattern, {step} on {step}"}
    for ax, (name, label) in zip(axes, labels.items(), strict=True):
        ax.plot(steps["x"], steps[name], label=label, color=BLUE, lw=1.3)
        if len(steps):
            ax.set_xlim(as_dates(steps["start"].min()), as_dates(steps["stop"].max()))
    if fit.kind.day:
        ratio_ax.plot(steps["x"], steps["span_ratio"], "o", color=GREY, ms=5, label="reported")
    else:
        lines = level_lines(steps, "span_ratio")
        ratio_ax.plot(*lines, color=GREY, lw=3, solid_capstyle="butt", zorder=1, label="by span")
    ratio_ax.ticklabel_format(axis="y", useOffset=False)
    growth_ax.axhline(0, color=GREY, lw=0.6)
    return ["level" if fit.kind.day else f"value for the {step}", "result / pattern", "growth gap, % points"]


def _plot_temperature(given: Any, fits: _Fits, shown: Shown) -> Any:
    fits = [(title, fit) for title, fit in fits if fit and isinstance(fit.batch.method.model, DegreeDays)]
    if not fits:
        raise CalendarizeError("view='temperature' needs a fit to temperatures. Pass method=pdcal.DegreeDays(...).")
    axes = get_axes(given, len(fits))
    shared = len(set(axes)) < len(axes)
    for ax, (title, fit) in zip(axes, fits, strict=True):
        _draw_signature(ax, fit, shown, series_label(title) if shared else None)
        batches = [own.batch for _, own in fits] if shared else [fit.batch]
        units = dict.fromkeys(_SYMBOLS[own.method.model.temperature.unit.name] for own in batches)
        items = (own.rows.names.items[own.column] for own in batches)
        columns = dict.fromkeys("use" if own is None else str(own) for own in items)
        ax.set_xlabel(f"mean temperature ({' or '.join(units)})")
        ax.update_datalim([(ax.dataLim.x0, 0)])  # so that the margin is of the range from 0
        ax.autoscale_view()
        ax.set_ylim(bottom=min(ax.dataLim.y0 * 1.05, 0), auto=None)
        readable_ticks(ax, from_size=1e6)
        finish(ax, "" if shared else title, f"{' or '.join(columns)} per day", legend=True)
    return returned(axes)


def _draw_signature(ax: Axes, fit: Fit, shown: Shown, name: str | None) -> None:
    """Each bill's use a day against its mean temperature. With a pattern, use is for a day of average weight.

    A `name` asks for one colour, to share the axes.
    """
    data = fit.data
    cells, spans, temperature = data.cells(), data.spans, data.regressors["temperature"]
    weights = data.weights.total(spans)
    average_weight = weights.sum() / spans.length.sum()
    coldest, hottest = np.quantile(temperature.at(cells.series, cells.position), [0.02, 0.98])
    degrees = np.linspace(coldest, hottest, _POINTS)
    points = one_range(data.solved.stop[0], data.solved.stop[0] + _POINTS)  # after any shift of level
    at_degrees = replace(data, solved=points, regressors={"temperature": as_weights(degrees, points)})
    use = fit.unconstrained.regression_line(at_degrees) * average_weight * data.pattern_unit
    (line,) = ax.plot(degrees, use, color=None if name else BLUE, lw=1.4, label=name or "a day at this temperature")

    bills = spans.take((weights > 0) & (spans.stop > shown.start) & (spans.start < shown.stop))
    estimated = bills.marked("estimated")
    groups = [
        (bills.take(~estimated), "bills", {"marker": "o", "ms": 4.5, "color": GREY}),
        (bills.take(estimated), "estimated bills", {"marker": "o", "ms": 4.5, "color": ORANGE, "mfc": "none"}),
        # A bill has warm days and cold ones, so near a base the model's figure for it lies above the line.
        (
            replace(bills, value=line_totals(fit, bills) / data.unit),
            "the model, for each bill's days",
            {"marker": "+", "ms": 5, "color": BLUE},
        ),
    ]
    for own, label, look in groups:
        if own:
            look |= {"color": line.get_color()} if name else {"label": label}
            use = own.value * data.unit * average_weight / data.weights.total(own)
            ax.plot(temperature.total(own) / own.length, use, ls="none", **look)  # type: ignore[arg-type]


def plot_revisions(conversion: Conversion, given: Any, series: object, column: object, periods: int | None) -> Any:
    count = FAR if periods is None else require_count("periods", periods, 1, FAR)
    panels = panels_of(conversion.rows.names, conversion.output.count > 0, series, column)
    axes = get_axes(given, len(panels))
    shared = len(set(axes)) < len(axes)
    for ax, (number, title) in zip(axes, panels.items(), strict=True):
        history = revisions(conversion, number).dropna(how="all").tail(count)
        stages = history.columns
        when = period_days(stages, "end") if isinstance(stages, pd.PeriodIndex) else stages.to_numpy()
        for period, estimates in history.iterrows():
            text = f"{period.left:%Y-%m-%d} to {period.right:%Y-%m-%d}" if isinstance(period, pd.Interval) else period
            label = series_label(f"{title}, {text}") if shared else str(text)
            ax.plot(when, estimates, marker="o", ms=3.5, lw=1.2, label=label)
        ax.set_xlabel("data up to")
        finish(ax, "" if shared else title, "estimate", legend=True)
    return returned(axes)
