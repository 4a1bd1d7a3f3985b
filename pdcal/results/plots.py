"""`plot()` and `plot_revisions()`: reading their arguments, and handing each view what it draws."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from pdcal.calendars.dates import read_day
from pdcal.core.arguments import one_of, require_count
from pdcal.core.arrays import is_run_start
from pdcal.core.errors import CalendarizeError
from pdcal.core.kinds import KINDS
from pdcal.core.names import show_day
from pdcal.core.ranges import FAR, Ranges
from pdcal.engine.conversion import Conversion
from pdcal.engine.fit import Fit
from pdcal.engine.residuals import line_totals
from pdcal.models.degree_days.model import DegreeDays
from pdcal.patterns.base import one_range
from pdcal.plotting.axes import finish, get_axes, returned
from pdcal.plotting.others import Ratios, Signature, draw_ratios, draw_revisions, draw_signatures
from pdcal.plotting.picture import DateRange, Picture
from pdcal.plotting.views import Titled, draw_view
from pdcal.results.choice import panels_of
from pdcal.results.labels import days_as_columns, period_names
from pdcal.results.revisions import revisions
from pdcal.results.tables import cell_values, has_pattern, is_used, ratios_of
from pdcal.results.trust import EXTRAPOLATED, coverage, estimated_shares, read_level, uncertainty
from pdcal.solver.sums import Sums
from pdcal.solver.weights import as_weights

_POINTS = 200


def plot(
    conversion: Conversion, ax: Any, series: object, column: object, level: float, view: str, start: object, end: object
) -> Any:
    one_of("view", view, ("path", "totals", "ratios", "temperature"))
    panels = panels_of(conversion.rows.names, conversion.output.count > 0, series, column)
    dates = _read_range(start, end)
    fits: list[tuple[str, Any]] = [
        (title, next(conversion.fits.of(np.array([number])), None)) for number, title in panels.items()
    ]
    if view == "temperature":
        found = [
            (title, _signature(fit, dates))
            for title, fit in fits
            if fit and isinstance(fit.batch.method.model, DegreeDays)
        ]
        if not found:
            raise CalendarizeError("view='temperature' needs a fit to temperatures. Pass method=pdcal.DegreeDays(...).")
        return draw_signatures(ax, found)
    if view == "ratios":
        lacking = [title for title, fit in fits if fit and not has_pattern(fit.batch)]
        if lacking or not any(fit for _, fit in fits):
            title = lacking[0] if lacking else ""
            raise CalendarizeError(
                f"view='ratios' divides the result by the pattern, and {title or 'this series'} lacks one of them. "
                "Pass its indicator as pattern=, choose others with series= and column=, or see .problems."
            )
        return draw_ratios(
            ax,
            [Ratios(title, fit and ratios_of(fit).set_axis(_steps(fit)), fit and fit.kind.day) for title, fit in fits],
            dates,
        )
    pictures = [Titled(title, fit and _picture(conversion, fit, read_level(level), view)) for title, fit in fits]
    _require_something_in(dates, [picture for _, picture in pictures if picture is not None])
    return draw_view(ax, pictures, view, dates)


def plot_revisions(conversion: Conversion, ax: Any, series: object, column: object, periods: int | None) -> Any:
    count = FAR if periods is None else require_count("periods", periods, 1, FAR)
    panels = panels_of(conversion.rows.names, conversion.output.count > 0, series, column)
    axes = get_axes(ax, len(panels))
    shared = len(set(axes)) < len(axes)
    for own, (number, title) in zip(axes, panels.items(), strict=True):
        found = revisions(conversion, number)
        ylabel = draw_revisions(own, found, min(count, len(found)), title if shared else None)
        finish(own, "" if shared else title, ylabel, legend=True)
    return returned(axes)


def _read_range(start: object, end: object) -> DateRange:
    """From the first day of `start` to the last day of `end`."""
    first = None if start is None else read_day(start, "start")[0]
    last = None if end is None else read_day(end, "end")[1]
    if first is not None and last is not None and last < first:
        raise CalendarizeError(f"start={start!r} is after end={end!r}. Swap them.")
    return DateRange(*(None if day is None else np.datetime64(show_day(day), "s") for day in (first, last)))


def _require_something_in(dates: DateRange, found: list[Picture]) -> None:
    figures = [(picture, own) for picture in found for own in (picture.spans, picture.periods) if len(own)]
    if figures and not any(len(picture.within(own, dates)) for picture, own in figures):
        first = min(own["start"].min() for _, own in figures)
        last = max(own["end"].max() for _, own in figures)
        raise CalendarizeError(
            f"start= and end= leave nothing to draw. Choose dates from {first:%Y-%m-%d} to {last:%Y-%m-%d}."
        )


def _steps(fit: Fit) -> pd.PeriodIndex:
    return fit.batch.grid.labels(fit.solved.cells()[1])


def _picture(conversion: Conversion, fit: Fit, level: float, view: str) -> Picture:
    """For a fit of one series."""
    batch, periods, target = fit.batch, fit.periods, conversion.settings.target
    estimates = conversion.output.values[conversion.output.place(batch.series, periods.number)]
    (_, lower, upper), evidence = uncertainty(fit, periods, estimates, level)
    covered, status, _ = coverage(batch, periods.series, periods.number)
    is_partial = batch.settings.incomplete == "partial"
    extrapolated = (status == EXTRAPOLATED) & ~evidence.exact
    table = {
        **days_as_columns(*target.days(periods.number)),
        "name": period_names(target, periods.number),
        "estimate": estimates,
        "lower": lower,
        "upper": upper,
        "extrapolated": extrapolated,
        "leans": estimated_shares(fit) > 0,
        # An average per step is not lowered by the days that it lacks, as a total is.
        "partial": (is_partial and view == "totals") & (covered < 1) & ~extrapolated,
    }
    kind = fit.kind.name if batch.denominators is None else "ratio"
    spans = _reported(conversion, fit, kind, view)
    if batch.rates:
        start, last = spans[["start", "end"]].to_numpy("M8[D]").T.astype(np.int64)
        spans["value"] *= batch.rates.mean(fit.kind.days(Ranges(0 * start, start, last + 1)))
    return Picture(
        spans=spans.dropna(subset="value"),
        path=pd.Series(cell_values(fit)[1], _steps(fit)),
        periods=pd.DataFrame(table),
        kind=kind,
        level=level,
        partial=is_partial,
        table_has_estimates=batch.rows.estimated is not None,
        is_percent=batch.series[0] in batch.rows.percent,
    )


def _reported(conversion: Conversion, fit: Fit, kind: str, view: str) -> pd.DataFrame:
    """Averages of overlapping rows can lie along one path. Their totals, side by side, would count days twice."""
    rows, (series,) = conversion.rows, fit.batch.series
    names, column = rows.names, series % rows.width
    # Rows that were added, trued up or cut to a life are drawn as they were resolved.
    is_joined = rows.given.get("overlap") == "add" or rows.given["true_up"] or rows.lives is not None
    is_as_given = kind == "ratio" or not (
        KINDS[rows.kinds[series]].running_total or (is_joined and kind in ("flow", "peak"))
    )
    if is_as_given and view == "path":
        row = np.flatnonzero((names.key == series // rows.width) & is_used(conversion)[:, column])
        estimated = False if rows.estimated is None else rows.estimated[row]
        return pd.DataFrame(
            {
                **days_as_columns(names.start[row], names.stop[row]),
                "value": rows.values[row, column],
                "estimated": estimated,
                "derived": False,
            }
        )
    spans = fit.spans
    # These cannot be subtracted, so the rows with a day that no shorter one has are drawn.
    if is_as_given and kind in ("mean", "ratio"):
        segments = fit.reported.segments()
        row, segment, _ = fit.reported.intersect(segments)
        spans = fit.reported.take(
            np.unique(row[np.lexsort((fit.reported.length[row], segment))[is_run_start(np.sort(segment))]])
        )
    value = rows.values[spans.row, column] if kind == "ratio" else spans.value / fit.divisors(Sums(spans.series, spans))
    days = days_as_columns(*fit.batch.grid.first_day(np.array([spans.start, spans.stop])))
    return pd.DataFrame(
        {**days, "value": value, "estimated": spans.marked("estimated"), "derived": ~spans.is_among(fit.reported)}
    )


def _signature(fit: Fit, dates: DateRange) -> Signature:
    """Each bill's use against its mean temperature. With a pattern, use is for a day of average weight."""
    data = fit.data
    cells = data.cells()
    temperature = data.regressors["temperature"]
    bills = data.spans.take(data.weights.total(data.spans) > 0)
    average_weight = data.weights.total(data.spans).sum() / data.spans.length.sum() * data.pattern_unit
    if dates.first is not None:
        bills = bills.take(bills.stop.astype("M8[D]") > dates.first)
    if dates.last is not None:
        bills = bills.take(bills.start.astype("M8[D]") <= dates.last)
    pattern = data.weights.at(cells.series, cells.position) * data.pattern_unit
    days = cells.sums(pattern, bills) / average_weight
    coldest, hottest = np.quantile(temperature.at(cells.series, cells.position), [0.02, 0.98])
    steps = np.linspace(coldest, hottest, _POINTS)
    points = one_range(data.solved.stop[0], data.solved.stop[0] + _POINTS)  # after any shift of level
    column = fit.batch.rows.names.items[fit.batch.column]
    return Signature(
        temperature=temperature.total(bills) / bills.length,
        use=bills.value * data.unit / days,
        fitted=line_totals(fit, bills) / days,
        estimated=bills.marked("estimated"),
        line_temperature=steps,
        line_use=fit.unconstrained.regression_line(
            replace(data, solved=points, regressors={"temperature": as_weights(steps, points)})
        )
        * average_weight,
        temperature_unit=fit.batch.method.model.temperature.unit.name,  # type: ignore[attr-defined]
        column="use" if column is None else str(column),
    )
