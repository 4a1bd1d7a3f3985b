"""What a fitted regression expects: `predict()` for other indicators, and `savings()` for later bills.

`benchmarks/portfolio.py` measures savings on real meters. The constants were chosen on them, with other read dates.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import partial
from itertools import chain
from typing import Any

import numpy as np
import pandas as pd

from pdcal.calendars.targets import NO_PERIODS, Regular
from pdcal.convert import convert
from pdcal.core.arrays import Bools, Floats, Ints, concatenated_ranges, divide, locate, mask_of
from pdcal.core.errors import CalendarizeError
from pdcal.core.kinds import FLOW
from pdcal.core.problems import Log, Problem, SeriesError, flagged, refuse
from pdcal.core.ranges import FAR, Ranges, joined
from pdcal.core.spans import Spans
from pdcal.engine.batch import Batch, without_refused
from pdcal.engine.conversion import Conversion, Output
from pdcal.engine.evaluation import evaluate
from pdcal.engine.fit import Fit, Fits
from pdcal.engine.options import Options, read_settings, read_table_target
from pdcal.engine.planning import target_fits
from pdcal.engine.rates import Rates
from pdcal.engine.residuals import line_totals
from pdcal.forecasts.forecast import Forecast
from pdcal.models.base import Errors, ModelData, require_small
from pdcal.patterns.base import Pattern, known_days
from pdcal.patterns.temperature import Temperature
from pdcal.reading.rows import Rows
from pdcal.resolve.resolved import Resolved
from pdcal.results.labels import as_pandas, long_index
from pdcal.solver.shift import level_shifts
from pdcal.solver.sums import Cells

_LEAST_DAYS, _LEAST_BILLS = 260, 3
"""Three quarterly bills are just enough."""
_BILLS_TO_JUDGE_ONE, _BILLS_TO_SHOW_A_SHIFT = 5, 8
_OUTLYING, _OUTLYING_SHARE = 7, 0.5
"""An outlier misses the others' line by so many times their median miss, and by this share of a usual bill."""
_DRIFT, _DRIFT_DEGREES = 0.075, 4
"""How far a building's use moves in a year with no known cause, as a share: the scale of a Student's t."""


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


def savings(conversion: Conversion, later: Rows, level: float) -> pd.DataFrame:
    rows, settings = conversion.rows, conversion.settings
    has_line = [
        method.plan.other_regressors is not None and leader is None
        for method, leader in zip(settings.methods, settings.leaders, strict=True)
    ]
    is_shown = np.take(has_line, rows.names.item) & rows.is_flow & rows.exists
    if not is_shown.any():
        raise CalendarizeError(
            "savings() needs a regression of a flow. Fit with method=pdcal.DegreeDays(...) or Regression(...)."
        )
    before, after = _bills(conversion, is_shown), _later_bills(later, conversion)
    log = Log(rows.names, "skip", rows.given.get("accept", ()))
    for code, bills in ("no_baseline", before.take(before.value != 0)), ("no_later_bills", after):
        log.add(flagged(code, is_shown & ~mask_of(bills.series, rows.series_count)))
    found = np.full((3, rows.series_count), np.nan)
    # Of the fit, only the method, the pattern and the rates matter. A meter with later bills has not closed.
    plain = replace(settings, target=NO_PERIODS, incomplete="estimate")
    for whole, _ in conversion.fits.batches:
        batch = replace(whole, rows=replace(rows, lives=None), settings=plain, forecast=Forecast())
        batch = batch.where((is_shown & ~log.skipped.ravel())[batch.series])
        for series, figures in without_refused(
            partial(_compare, before, after, level, conversion.fits, log), batch, log
        ):
            found[:, series] = figures
    is_refused = log.skipped.ravel()
    expected, actual, margin = np.where(is_refused, np.nan, found)
    saved = expected - actual
    columns: Any = {
        "expected": expected,
        "actual": actual,
        "saved": saved,
        "lower": saved - margin,
        "upper": saved + margin,
    }
    if refusals := [line.problem for line in log.shown() if line.action == "skipped"]:
        if is_refused[is_shown].all() and settings.errors == "raise":
            Log(rows.names).add(refusals[0])
        columns["reason"] = np.full(rows.series_count, None)
        for own in refusals:
            columns["reason"][own.series] = [own.reason(case, rows.names) for case in range(len(own))]
    log.warn()
    return pd.DataFrame(columns, long_index(rows.names, np.arange(rows.series_count), 1))[is_shown]


def _bills(conversion: Conversion, chosen: Bools) -> Spans:
    """The chosen series' actual bills, in days and cut where they cross. Each has its share of any fee."""
    found = [conversion.rows.spans.take(slice(0))]
    for fit in conversion.fits.of(chosen.nonzero()[0]):
        bills = fit.cells.amounts.bills if fit.cells.amounts else fit.spans
        cells = bills.segments()
        days, row = fit.batch.days_in(cells), bills.row[locate(bills.start_key, cells.start_key)]
        own = Spans(fit.batch.series[days.series], days.start, days.stop, fit.totals(cells, moves=0), row)
        found.append(own.take(~bills.take(bills.marked("estimated")).meets(cells)))
    return joined(found).sorted()


def _later_bills(later: Rows, conversion: Conversion) -> Spans:
    """Under the baseline's numbers."""
    ours, theirs, settings = conversion.rows.names, later.names, conversion.settings
    by, later_by = ([] if own.keys is None else list(own.keys.names) for own in (ours, theirs))
    if set(by) != set(later_by) or len(by) != len(later_by):
        raise CalendarizeError(f"later= has the keys {later_by}, and the baseline {by}. Give both the same by=.")
    keys: Any = theirs.keys
    key = (
        np.zeros(1, dtype=np.int64)
        if ours.keys is None
        else ours.keys.get_indexer(keys if by == later_by else keys.reorder_levels(by))
    )
    column = pd.Index(ours.columns).get_indexer(pd.Index(theirs.columns))
    column *= ours.width * theirs.width > 1 or None not in (*ours.columns, *theirs.columns)  # a Series may have no name
    number = np.where(np.minimum.outer(key, column) < 0, -1, np.add.outer(key * ours.width, column)).ravel()
    options = Options(method="prorata", nonnegative=False, errors=settings.errors, conflicts=settings.conflicts)
    converted = convert(later, replace(read_settings("D", options, later), target=NO_PERIODS))
    converted.log.add(flagged("not_in_baseline", (key < 0).repeat(theirs.width) & later.exists))
    converted.log.warn()
    return _bills(converted, (number >= 0) & later.is_flow).renumbered(number).sorted()


def _compare(earlier: Spans, later: Spans, level: float, fits: Fits, log: Log, batch: Batch) -> tuple[Ints, Floats]:
    """The batch's series; and rows with what each was expected to use, what it used, and the interval's half width."""
    spans, later = earlier.of_series(batch.series), later.of_series(batch.series)
    faults = {"later_overlaps_baseline": spans.meets(later), "later_off_the_grid": ~FLOW.fits(later, batch.grid)}
    for code, is_wrong in faults.items():
        if wrong := later.take(is_wrong):
            days = np.column_stack([wrong.start, wrong.stop])
            raise SeriesError(Problem(code, wrong.series, days=days).take(wrong.is_first))
    count, days = spans.counts(), np.bincount(spans.series, spans.length)
    too_short = flagged("short_baseline", (days < _LEAST_DAYS) | (count < _LEAST_BILLS), count=count, days=days)

    fit, spans = _baseline(batch, fits, spans)
    expected, problems = line_over(fit, batch.method.plan.regressors, later)
    if batch.rates:
        batch.rates.require(later)
    rate = batch.rates.mean(later) if batch.rates else np.ones(len(later))
    log.add(*(problem.renumbered(batch.series) for problem in [too_short, *problems]))
    before, after = (partial(np.bincount, own.series) for own in (spans, later))

    # The line is scaled to the baseline's bills, of which the last counts three times as much as the first.
    line, whole = _line(fit, spans), spans.observed_range()
    weight = 1 + 2 * (spans.stop - whole.start[spans.series]) / whole.length[spans.series]
    excess = divide(before(weight * (spans.value - line)), before(weight * np.abs(line)))
    expected += excess[later.series] * np.abs(expected)

    # The bills' noise leaves the line unsure, and is in the later bills too. The line has about three coefficients.
    count, later_days = spans.counts(), after(later.length)
    daily_variance = before((spans.value - line) ** 2 / spans.length) / (count - 3).clip(1)
    noise = Errors(np.sqrt(daily_variance * later_days * (1 + later_days / before(spans.length))), count)
    years = np.abs(after(later.start + later.stop) / later.counts() - whole.start - whole.stop) / 2 / 365.25
    drift = Errors(_DRIFT * np.sqrt(years.clip(1)) * after(np.abs(expected)), np.full(len(batch), _DRIFT_DEGREES))
    margin = np.hypot(noise.quantile((1 + level) / 2), drift.quantile((1 + level) / 2))
    margin *= after(np.abs(rate) * later.length) / later_days
    return batch.series, np.array([after(expected * rate), after(later.value * rate), margin])


def _line(fit: Fit, spans: Spans) -> Floats:
    return line_over(fit, fit.batch.method.plan.regressors, spans)[0]


def _baseline(batch: Batch, fits: Fits, spans: Spans) -> tuple[Fit, Spans]:
    """The fit to the bills that are neither outliers nor from before a shift of level; and those bills."""

    def fit_to(own: Spans) -> Fit:
        return Fit(replace(batch, resolved=Resolved(FLOW, own, own, own)), fits)

    def daily(amounts: Floats) -> Any:
        return pd.Series(amounts / spans.length).groupby(spans.series)

    def apart(amounts: Floats) -> Floats:
        """How far each stands from the median of the five around it. The bills after a step do not."""
        return np.abs(amounts - daily(amounts).rolling(5, 1, center=True).median().to_numpy() * spans.length)

    # A bill that has bent the line may lie near it. So the suspects are first sought with no line, and judged by the
    # line of the others.
    fit = fit_to(spans)
    for has_line in (False, True):
        rank = daily(apart(spans.value - (_line(fit, spans) if has_line else 0))).rank("first", ascending=False)
        is_suspect = rank.to_numpy() * _BILLS_TO_JUDGE_ONE <= spans.counts()[spans.series]
        line = _line(fit_to(spans.take(~is_suspect)), spans)
        least = np.maximum(
            _OUTLYING * daily(np.abs(spans.value - line)).transform("median"),
            _OUTLYING_SHARE * daily(np.abs(line)).transform("mean"),
        )
        if (is_outlier := is_suspect & (apart(spans.value - line) > np.asarray(least) * spans.length)).any():
            spans = spans.take(~is_outlier)
            fit = fit_to(spans)

    # `DegreeDays` has taken any plain shift into its line. A baseline must not have a less certain one either.
    design = np.column_stack([spans.length, _line(fit, spans)]) / spans.length[:, np.newaxis]
    at, factor = level_shifts(spans.series, design, spans.value / spans.length)
    found = np.array([spans.start[at], np.where(spans.counts() >= _BILLS_TO_SHOW_A_SHIFT, factor, 1)])
    own = fit.params.get("_shift", found.T).T
    day, factor = np.where(own[1] == 1, found, own)
    spans = spans.take((factor == 1)[spans.series] | (spans.start >= day[spans.series]))
    refuse("break_in_baseline", (factor != 1) & (np.bincount(spans.series, spans.length) < _LEAST_DAYS), day=day)
    return fit_to(spans) if (factor != 1).any() else fit, spans
