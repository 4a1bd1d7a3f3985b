"""`backtest()`: hide some of the data's own spans, estimate them with each method, and compare."""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from pdcal.calendars.days import month_of
from pdcal.calendars.frequency import DAY
from pdcal.calendars.targets import NO_PERIODS
from pdcal.convert import convert
from pdcal.core.arrays import Bools, Floats, Ints, divide, is_run_start, locate, next_of, occurrences, previous_of
from pdcal.core.catalogue import CATALOGUE
from pdcal.core.errors import CalendarizeError
from pdcal.core.kinds import FLOW, KINDS, MEAN, OPENING, PEAK, REGISTER, STOCK, YEAR_TO_DATE
from pdcal.core.problems import Log, Problem, warn
from pdcal.core.ranges import Ranges
from pdcal.core.spans import Spans
from pdcal.engine.fit import Fit
from pdcal.engine.options import Options, read_settings
from pdcal.models.names import MethodLike, name_of, read_method
from pdcal.reading.rows import Rows
from pdcal.solver.sums import Sums

MethodsLike: TypeAlias = MethodLike | Sequence[MethodLike] | Mapping[Any, MethodLike | Mapping[str, Any]] | None

_COMPARABLE = ("method", "pattern", "forecast", "grid", "nonnegative")

_EXAMPLE = "methods={'with season': {'method': 'prorata', 'pattern': season}}"

_FEWEST_SPANS = 3
"""Two would be merged into one, which leaves a method nothing to learn from."""

_ROUNDING = 1e-7
"""In percent. Errors that are this near are equal, and one that is this small is 0."""


@dataclass(frozen=True)
class _Truth(Ranges):
    """The resolved spans of the whole table, sorted and in days. A stock covers only the day of its level."""

    value: Floats

    weight: Ints
    """What `value` is multiplied by to give a total: a mean's number of months or days, and otherwise 1."""

    is_mean: Bools

    is_stock: Bools

    follows: Bools
    """Whether it carries on from the span before it, with no gap, and neither overlaps another."""

    def weighed_by_days(self) -> _Truth:
        return replace(self, weight=np.where(self.is_mean, self.length, 1))


class _Phase(NamedTuple):
    """One of the two ways to pair neighbours."""

    opens_pair: Bools
    """For each span, whether it is merged with the next."""

    hidden: Bools
    """Both spans of each pair, or every second level of a stock."""

    shown: Bools
    """Those that the methods see as they are. The rest are withheld, and not scored."""


def backtest(table: Rows, methods: MethodsLike) -> pd.DataFrame:
    by_label = _read_methods(methods)
    count = table.series_count
    data_log = table.start_log("skip")
    if PEAK in table.kinds_present:
        raise CalendarizeError("backtest() compares methods, and peaks have none. Leave them out of values=.")
    truth = _true_spans(table, data_log)
    phases = _phases(truth)
    times_hidden = sum((phase.hidden for phase in phases), 0 * truth.series)
    # A pair's miss is limited by the pair's own size. A level's is not: a 0 between two hundreds is missed by 100. So a
    # level is averaged with its two neighbours.
    sizes = np.abs(truth.value) * truth.weight
    sizes = np.where(truth.is_stock, (np.roll(sizes, 1) + sizes + np.roll(sizes, -1)) / 3, sizes)
    spans, hidden, size = (np.bincount(truth.series, own, count) for own in (None, times_hidden, sizes * times_hidden))
    lines, errors = [], []

    def leave_out(which: Bools, reason: str) -> None:
        if len(series := which.nonzero()[0]):
            names = table.names.of_series(series)
            lines.append(f"left out {f'{len(series):,} series ({names})' if count > 1 else 'the series'}: {reason}")

    leave_out(spans == 0, "no span is left once missing values and invalid rows are set aside.")
    leave_out(
        (spans > 0) & (hidden == 0),
        "too short. A series needs three spans, of which two touch and overlap no other, or a stock three levels in "
        "a row.",
    )
    leave_out((hidden > 0) & (size == 0), "all the values that could be hidden are 0, so there is no error in percent.")
    for label, options in by_label.items():
        log = Log(table.names, "skip", [code for code, entry in CATALOGUE.items() if entry.level == "doubt"])
        try:
            errors.append(
                divide(100 * sum(_misses(table, truth, phase, options, log) for phase in phases), size, np.nan)
            )
        except CalendarizeError as cause:
            raise CalendarizeError(f"methods, {label!r}: {cause}", cause.code) from cause
        # One example of each kind, by its series alone, since the user has never seen the table of its rows.
        examples = {
            (action == "skipped", problem.code): Problem(problem.code, problem.series, **problem.data).sentence(
                table.names
            )
            for problem, action, warns in log.shown()[::-1]
            if warns
        }
        why = next((text for (skipped, _), text in examples.items() if skipped), "its estimates are not finite.")
        leave_out(
            (size > 0) & ~np.isfinite(errors[-1]),
            f"refused by {label!r}, so no method is scored there. Drop {label!r} from methods, or see why: {why}",
        )
        lines += [f"{label!r}, on the merged spans: {text}" for (skipped, _), text in examples.items() if not skipped]
    is_tested = np.all(np.isfinite(errors), axis=0)
    message = "\n".join([*lines, str(data_log.warning() or "")]).strip()
    if not is_tested.any():
        raise CalendarizeError(f"backtest() has nothing to test.\n{message or 'The input has no rows with dates.'}")
    if message:
        warn("backtest_incomplete", text=message)
    scores = np.array(errors)[:, is_tested]
    scores[scores < _ROUNDING] = 0.0
    is_best = scores <= scores.min(axis=0) + _ROUNDING
    mean = scores.mean(axis=1)
    columns = {
        "error_percent": mean,
        "ratio_to_prorata": divide(mean, mean[0], np.where(mean > 0, np.inf, 1)),
        "share_won": (is_best / is_best.sum(axis=0)).mean(axis=1),
        "series": is_tested.sum(),
        "spans": np.count_nonzero(times_hidden[is_tested[truth.series]]),
    }
    return pd.DataFrame(columns, pd.Index(list(by_label), name="method", tupleize_cols=False))


def _read_methods(methods: Any) -> dict[Hashable, Any]:
    """The options of each row of the result. Pro rata comes first, whether or not it was asked for."""
    if not isinstance(methods, Mapping):
        listed = (
            ["proportional", "structural"]
            if methods is None
            else methods
            if isinstance(methods, list | tuple)
            else [methods]
        )
        try:
            methods = {own if isinstance(own, str) else name_of(read_method(own)): own for own in listed}
        except CalendarizeError as cause:
            raise CalendarizeError(f"methods: {cause} A dict of options needs a label, as in {_EXAMPLE}.") from cause
    if not methods:
        raise CalendarizeError("methods is empty. Name at least one, such as 'proportional', or leave it out.")
    found = {
        label: dict(own) if isinstance(own, Mapping) else {"method": own}
        for label, own in ({"prorata": "prorata"} | dict(methods)).items()
    }
    for label, options in found.items():
        if label in _COMPARABLE or options.keys() - _COMPARABLE:
            raise CalendarizeError(
                f"methods has {label!r}: {list(options)}. Put only the options {_COMPARABLE} under a label, as in "
                f"{_EXAMPLE}."
            )
    if found["prorata"] != {"method": "prorata"}:
        raise CalendarizeError(
            "methods uses the label 'prorata', which is kept for plain pro rata. Give that entry another label."
        )
    return found


def _fits(table: Rows, options: Options, log: Log, is_wanted: Bools) -> Iterator[Fit]:
    """Patterns are learned from the whole table.

    Each series has spans of its own to be estimated, so no target serves.
    """
    settings = replace(read_settings("Y", options | Options(identities=False), table), target=NO_PERIODS)
    return convert(replace(table, spans=table.spans.take(is_wanted), ratios=None), settings, log).fits.of()


def _true_spans(table: Rows, log: Log) -> _Truth:
    """An estimate is no truth to score against, nor is the bill that corrects it."""
    is_estimate = table.spans.marked("estimated")
    no_rows = table.spans.row[:0]
    is_estimate = is_estimate | previous_of(is_estimate) & ~table.spans.is_first & table.given["true_up"]
    found = _Truth(no_rows, no_rows, no_rows, 1.0 * no_rows, no_rows, no_rows > 0, no_rows > 0, no_rows > 0)
    parts = []
    for fit in _fits(table, Options(method="prorata", nonnegative=False), log, ~is_estimate):
        cells, kind = fit.spans, fit.kind
        days = fit.batch.days_in(cells)
        # Spans that cross, as rolling totals do, are never paired: each would give away part of what another hides.
        follows = (
            ~is_run_start(locate(fit.batch.covered().start_key, days.start_key)) if kind.day else days.meets_previous()
        )
        weight, every = cells.length ** (not kind.adds_up), cells.length > 0
        parts.append(
            _Truth(
                fit.batch.series[cells.series],
                days.start,
                days.stop,
                cells.value / weight,
                weight,
                every & (kind == MEAN),
                every & bool(kind.day),
                follows,
            )
        )
    return found.join(*parts).sorted()


def _phases(truth: _Truth) -> list[_Phase]:
    """Those that hide anything. A level is hidden only between two others, so that it is never extrapolated."""
    # Spans are counted along each unbroken run from a number that goes by the calendar, so that runs with the same
    # periods are paired alike. One run's January to June and another's April to September would give away the season.
    first = np.flatnonzero(~truth.follows)
    start = truth.start[first]
    days = (np.roll(truth.start, -1) - truth.start)[first].clip(1)
    months = np.rint(days / (365.25 / 12)).astype(np.int64)
    # A fiscal quarter may start up to a week early.
    number = np.where(months > 0, month_of(start + 7) // months.clip(1), start // days)
    number = (number - first)[np.cumsum(~truth.follows) - 1] + np.arange(len(truth))
    found = []
    for turn in 0, 1:
        chosen = (
            (number % 2 == turn)
            & np.roll(truth.follows, -1)
            & (np.bincount(truth.series)[truth.series] >= _FEWEST_SPANS)
        )
        opens_pair = chosen & ~truth.is_stock
        level = chosen & truth.is_stock & truth.follows
        hidden = opens_pair | np.roll(opens_pair, 1) | level
        # A span without a partner is withheld, unless its series has nothing else to go by. One lone quarter among
        # half-years would show a seasonal model how every year's half is split.
        shown = np.roll(level, 1) | np.roll(level, -1) | (np.bincount(truth.series, opens_pair)[truth.series] == 1)
        found += [_Phase(opens_pair, hidden, shown & ~hidden)] * bool(hidden.any())
    return found


def _misses(table: Rows, truth: _Truth, phase: _Phase, options: Options, log: Log) -> Floats:
    """For each series, one method's absolute misses in one phase.

    NaN where it refuses the series, and the log says why.
    """
    hidden = truth.take(phase.hidden)
    estimates, needs_days = _convert_back(_merged(table, truth, phase), hidden, options, log)
    if needs_days.any():  # the grid was chosen from the merged spans alone: two half-months, say, look like a month
        wanted = hidden.weighed_by_days().take(needs_days)
        on_days = options | Options(grid=options.get("grid") or "D")
        try:
            estimates[needs_days], misfits = _convert_back(
                _merged(table, truth.weighed_by_days(), phase), wanted, on_days, log
            )
            refused = wanted.series[misfits]
            reason = (
                "its spans are not made of whole steps of the grid. Use grid='D', with a method that works on days."
            )
        except CalendarizeError as cause:  # the method does not work on days
            refused, reason = wanted.series, str(cause)
        log.add(Problem("backtest_grid", np.unique(refused), text=reason))
    return np.bincount(hidden.series, np.abs(estimates - hidden.value) * hidden.weight, table.series_count).astype(
        float
    )


def _merged(table: Rows, truth: _Truth, phase: _Phase) -> Rows:
    """The table that the methods see: each pair as one span, with no trace of what is hidden or was resolved."""
    total, weight, stop = (
        np.where(phase.opens_pair, next_of(own), 0) for own in (truth.value * truth.weight, truth.weight, truth.length)
    )
    value = (truth.value * truth.weight + total) / (truth.weight + weight * truth.is_mean)
    spans = Spans(truth.series, truth.start, truth.stop + stop, value, truth.series).take(
        phase.opens_pair | phase.shown
    )
    key, column = np.divmod(spans.series, table.width)
    (key, start, stop), row = np.unique([key, spans.start, spans.stop], axis=1, return_inverse=True)
    spans = replace(spans, row=row.ravel())
    values = np.full((len(key), table.width), np.nan)
    values[spans.row, column] = spans.value
    for level in STOCK, OPENING:
        is_stock = table.is_kind(level)[spans.series]
        spans = level.stretch(spans.take(is_stock)).join(spans.take(~is_stock)).sorted()
    kinds = np.where(table.is_kind(YEAR_TO_DATE, REGISTER), KINDS.index(FLOW), table.kinds)
    names = replace(table.names, index=pd.RangeIndex(len(key)), key=key, start=start, stop=stop, positions=None)
    given = {"overlap": "same", "true_up": False}
    return Rows(spans, kinds, names, values, [], given, table.percent[:0], kinds < 0, table.fields, lives=table.lives)


def _convert_back(merged: Rows, hidden: _Truth, options: Options, log: Log) -> tuple[Floats, Bools]:
    """The estimates, and which are missing because their series did not get a grid that suits it."""
    estimates = np.full(len(hidden), np.nan)
    misfits = np.zeros(len(hidden), dtype=bool)
    for fit in _fits(merged, options, log, np.isin(merged.spans.series // merged.width, hidden.series // merged.width)):
        series, at = occurrences(hidden.series, fit.batch.series)
        days, grid = Ranges(series, hidden.start[at], hidden.stop[at]), fit.batch.grid
        if fit.forecast.own is not None and len(fit.kind.days(fit.forecast.own).intersect(days)[0]):
            raise CalendarizeError(
                "forecast covers days that were also reported, and so could give away the figures that are hidden. "
                "Keep only the forecasts that lie outside the spans."
            )
        estimates[at] = fit.values(Sums(series, fit.kind.cells(days, grid)))
        # Means that were merged by their months do not add up on days.
        misfits[at] = ~fit.kind.fits(days, grid) | (hidden.is_mean & (hidden.weight != hidden.length))[at] & (
            grid == DAY
        )
    misfits = np.isin(hidden.series, hidden.series[misfits])
    return np.where(misfits, np.nan, estimates), misfits
