"""`predict()`: what a fitted regression gives for other indicators, with no residuals."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import partial
from itertools import chain
from typing import Any

import numpy as np
import pandas as pd

from pdcal.calendars.targets import Regular
from pdcal.core.arrays import Floats, Ints, concatenated_ranges, mask_of
from pdcal.core.errors import CalendarizeError
from pdcal.core.problems import Log, Problem, flagged, refuse
from pdcal.core.ranges import FAR, Ranges, joined
from pdcal.core.spans import Spans
from pdcal.engine.batch import Batch, without_refused
from pdcal.engine.conversion import Conversion, Output
from pdcal.engine.evaluation import evaluate
from pdcal.engine.fit import Fit
from pdcal.engine.options import read_table_target
from pdcal.engine.planning import target_fits
from pdcal.engine.rates import Rates
from pdcal.engine.residuals import line_totals
from pdcal.forecasts.forecast import Forecast
from pdcal.models.base import ModelData, require_small
from pdcal.patterns.base import Pattern, known_days
from pdcal.patterns.temperature import Temperature
from pdcal.results.labels import as_pandas
from pdcal.solver.sums import Cells


def prediction(conversion: Conversion, indicators: object, target: object) -> Any:
    rows, settings = conversion.rows, conversion.settings
    log = Log(rows.names, accept=rows.given.get("accept", ()))
    found: list[Spans] = []
    if target is not None:
        settings = replace(settings, target=read_table_target(target, rows))
    methods = {batch.method for batch, _ in conversion.fits.batches}
    regressors = {method: read(indicators) for method in methods if (read := method.plan.other_regressors)}
    for fit in conversion.fits.of():
        if (own := regressors.get(fit.batch.method)) is not None:
            batch = replace(fit.batch, settings=settings)
            found += without_refused(partial(_predict, fit, own, log), batch, log)
    if not found:
        raise CalendarizeError(
            "predict() needs a regression. Fit with method=pdcal.DegreeDays(...) or Regression(...)."
        )
    log.warn()
    periods = joined(found)
    output = Output.holding(periods, rows, "predict()")
    output.values[output.place(periods.series, periods.start)] = periods.value
    result = as_pandas(output, rows.names, settings.target)
    return result if rows.names.single else result.loc[:, mask_of(periods.series % rows.width, rows.width)]


def _predict(fit: Fit, regressors: Mapping[str, Pattern | None], log: Log, batch: Batch) -> Spans:
    """The periods by their numbers, with their values. A frequency gives those that the indicators cover whole."""
    kind, target, grid = fit.kind, batch.target, batch.grid
    refuse("prediction_of_a_ratio", np.full(len(batch), batch.denominators is not None))
    if batch.leaders is not None:
        raise CalendarizeError("predict() has no pattern for a column that follows another. Fit that one alone.")
    if not target_fits(batch, grid).all():
        raise CalendarizeError(
            f"the target's periods are not made of the fit's steps, {grid.name!r}. Fit with grid='D'."
        )
    known = known_days(regressors.values(), batch.keys, len(batch))
    own = batch.reach()
    for name, given in regressors.items():
        if isinstance(given, Temperature):
            stations = given.stations(batch.keys, len(batch))
            refuse("no_station", stations < 0, argument=given.argument)
            known = given.days.of_series(stations)
            _require_same_unit(given, batch.method.plan.regressors[name], stations, batch)
    known = Ranges(
        known.series,
        *(
            np.where(np.abs(side) == FAR, usual, side)
            for side, usual in ((known.start, own.start), (known.stop, own.stop))
        ),
    )
    series, number = target.numbers(replace(known, stop=np.maximum(known.stop, known.start + 1))).cells()
    days = kind.days(Ranges(series, *target.days(number)))
    is_whole = (days.within(known).length == days.length) | (not isinstance(target, Regular))
    days, number = days.take(is_whole), number[is_whole]
    refuse(
        "indicators_cover_no_period" if isinstance(target, Regular) else "no_actual_row",
        ~mask_of(days.series, len(batch)),
    )
    values, problems = line_over(fit, regressors, days, batch.rates)
    log.add(*(problem.renumbered(batch.series) for problem in [_bent_line(fit), *problems]))
    return Spans(batch.series[days.series], number, number + 1, values, number)


def line_over(
    fit: Fit, regressors: Mapping[str, Pattern | None], days: Ranges, rates: Rates | None = None
) -> tuple[Floats, Iterator[Problem]]:
    """The pattern times the regression, for some days of every series; and its doubts, worked out when asked."""
    batch, kind, grid = replace(fit.batch, forecast=Forecast()), fit.kind, fit.batch.grid
    cells = Cells(require_small(kind.cells(days, grid).sorted().observed_range()))
    # The days whose temperatures matter.
    wanted = replace(batch, resolved=batch.resolved._replace(spans=days.sorted()))  # type: ignore[arg-type]
    pattern = evaluate(batch.pattern, "pattern", wanted, cells.ranges)
    others = {name: evaluate(own, f"the indicator {name!r}", wanted, cells.ranges) for name, own in regressors.items()}
    data = replace(fit.data, solved=cells.ranges, regressors={name: each.weights for name, each in others.items()})
    line = fit.unconstrained.regression_line(data)
    line *= pattern.weights.at(cells.series, cells.position) * pattern.unit[cells.series]
    if rates:
        rates.require(days)
        line *= np.nan_to_num(rates.mean(batch.days_in(cells.as_ranges())))
    # Only a series' active days count. Without any, a flow is 0 and a level is NaN.
    active = days.within(batch.lives) if batch.lives else days
    values = np.full(len(days), 0.0 if kind.adds_up else np.nan)
    parts = kind.cells(active.nonempty(), grid)
    values[active.length > 0] = cells.sums(line, parts) / (1 if kind.adds_up else parts.length)
    return values, chain(*(each.problems for each in (pattern, *others.values())), _other_weather(fit, data, days))


def _bent_line(fit: Fit) -> Problem:
    data, spans = fit.data, fit.data.spans
    line = line_totals(fit, spans) / data.unit[spans.series]
    miss = np.abs(spans.value - line)
    total = np.bincount(spans.series, np.abs(spans.value))[spans.series]
    is_far = (np.abs(spans.value) > 2 * np.abs(line)) & (miss > 0.05 * total) & ~spans.marked("estimated")
    return spans.problem(
        "bends_the_line", is_far, value=spans.value * data.unit[spans.series], line=line * data.unit[spans.series]
    )


def _other_weather(fit: Fit, other: ModelData, wanted: Ranges) -> Iterator[Problem]:
    """The baselines that never had the weather that is asked about."""
    data, spans = fit.data, fit.data.spans
    if isinstance(temperature := fit.batch.method.plan.regressors.get("temperature"), Temperature):
        had, asked = _monthly_extremes(data, spans), _monthly_extremes(other, wanted)
        # Between the usual bases, the temperature makes no difference.
        limits = temperature.unit.from_celsius(np.array([15.5, 22]))
        beyond = np.maximum(
            had["min"].clip(upper=limits[0]) - asked["min"], asked["max"] - had["max"].clip(lower=limits[1])
        )
        is_short = np.bincount(spans.series, spans.length) < 300
        yield flagged(
            "weather_not_in_baseline",
            is_short & np.asarray(beyond > 5 * temperature.unit.degree),
            low=had["min"].to_numpy(),
            high=had["max"].to_numpy(),
        )


def _monthly_extremes(data: ModelData, days: Ranges) -> pd.DataFrame:
    """Each series' least and greatest mean temperature, over stretches of about a month."""
    runs = days.sorted().union()
    count = (runs.length // 30).clip(1)
    run, month = concatenated_ranges(0 * count, count)
    months = Ranges(runs.series[run], *(runs.start[run] + runs.length[run] * [month, month + 1] // count[run]))
    means = pd.Series(data.regressors["temperature"].total(months) / months.length)
    return means.groupby(months.series).agg(["min", "max"])


def _require_same_unit(given: Temperature, fitted: Any, stations: Ints, batch: Batch) -> None:
    pairs, pair = np.unique([stations, fitted.stations(batch.keys, len(batch))], axis=1, return_inverse=True)
    units = np.array([given.unit_beside(own, fitted, theirs).name for own, theirs in pairs.T])[pair.ravel()]
    refuse(
        "temperatures_in_other_unit",
        units != fitted.unit.name,
        argument=given.argument,
        unit=units,
        fitted=fitted.unit.name,
    )
