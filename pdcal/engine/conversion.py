"""`Conversion`: a table's estimates, and the fits behind them."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from pdcal.calendars.targets import NO_PERIODS, OwnPeriods
from pdcal.core.arrays import Bools, Ints, has_value, is_run_end, is_run_start, mask_of, offsets, runs
from pdcal.core.catalogue import CATALOGUE
from pdcal.core.errors import CalendarizeError
from pdcal.core.kinds import OPENING, STOCK
from pdcal.core.limits import OUTPUT_VALUES
from pdcal.core.problems import Log, Problem, flagged
from pdcal.core.ranges import FAR, MISSING, Ranges, joined_ranges
from pdcal.engine.batch import Batch
from pdcal.engine.fit import Fit, Fits
from pdcal.engine.options import Settings
from pdcal.engine.planning import rules_of
from pdcal.reading.rows import Rows
from pdcal.resolve.overlaps import Conflicts
from pdcal.resolve.resolve import resolve
from pdcal.resolve.resolved import Resolved


def require_room(values: int, what: str) -> None:
    if values > OUTPUT_VALUES:
        raise CalendarizeError(
            f"{what} would have {values:,} values, and the limit is {OUTPUT_VALUES:,}. Check the dates, choose a "
            "coarser target, or convert the series in batches.",
            "limit",
        )


class Output:
    """A value for each series in each of its key's periods, which are a run of numbers.

    They lie column after column.
    """

    def __init__(self, keys: Ranges, width: int, what: str) -> None:
        self.count = np.maximum(keys.length, 0)
        """For each key, like `first`."""
        self.first, self.width = keys.start * (self.count > 0), width
        edges = offsets(self.count)
        size = int(edges[-1])
        require_room(size * width, what)
        self._shift = np.add.outer(edges[:-1] - self.first, size * np.arange(width)).ravel()
        self.values = np.full(size * width, np.nan)

    @staticmethod
    def holding(numbers: Ranges, rows: Rows, what: str = "the result") -> Output:
        """Room for some runs of the table's series."""
        far = np.full(rows.key_count, FAR)
        by_key = Ranges(numbers.series // rows.width, numbers.start, numbers.stop).nonempty()
        return Output(Ranges.numbered(far, -far).widened(by_key), rows.width, what)

    def place(self, series: Ints, number: Ints) -> Ints:
        return self._shift[series] + number

    def numbers(self) -> Ranges:
        """For each series."""
        first = self.first.repeat(self.width)
        return Ranges.numbered(first, first + self.count.repeat(self.width))

    def long_order(self) -> Ints:
        """The places by series and then by period, as in `table()`."""
        numbers = self.numbers()
        return runs(self._shift + numbers.start, numbers.length)

    def fill_from(self, other: Output) -> None:
        """Copy the values of one that has these periods and more."""
        if len(self.values) == len(other.values):
            self.values = other.values
            return
        before = (self.first - other.first) * (self.count > 0)
        lengths = np.array([before, self.count, other.count - before - self.count]).ravel(order="F")
        kept = (np.arange(len(lengths)) % 3 == 1).repeat(lengths)
        self.values = other.values[np.tile(kept, self.width)]


class Conversion:
    """`convert` fills it in. `log` has whatever went amiss."""

    def __init__(self, rows: Rows, settings: Settings, log: Log, planned: list[Batch]) -> None:
        self.rows, self.settings, self.log = rows, settings, log
        self.fits = Fits(rows.series_count, settings.progress)
        possible = joined_ranges(own.target.numbers(own.reach()).renumbered(own.series) for own in planned)
        self.output = Output.holding(possible, rows)
        self._filled = Ranges.numbered(*np.zeros((2, rows.series_count), dtype=np.int64))

    def note_filled(self, series: Ints, first: Ints | int, stop: Ints | int) -> None:
        """Note which periods of each listed series get a value."""
        self._filled.start[series], self._filled.stop[series] = first, stop

    def write_fit(self, fit: Fit) -> None:
        number, series = fit.periods.number, fit.batch.series[fit.periods.series]
        is_first = is_run_start(series)
        self.note_filled(series[is_first], number[is_first], number[is_run_end(is_first)] + 1)
        self.output.values[self.output.place(series, number)] = fit.results(fit.periods)

    def drop_skipped(self) -> None:
        """Take back the results of the series that were refused after they had been solved."""
        series = np.flatnonzero(self.log.skipped.ravel() & (self.fits.owner >= 0))
        number, period = self._filled.take(series).cells()
        self.note_filled(series, 0, 0)
        self.output.values[self.output.place(series[number], period)] = np.nan
        self.fits.owner[series] = -1

    def trim(self) -> None:
        """Each key keeps its periods from the first that has an estimate to the last; or, if they were listed, all."""
        rows, old, target = self.rows, self.output, self.settings.target
        is_converted = self.fits.owner >= 0
        shown = old.numbers().take(is_converted) if target.keeps_all else self._filled
        if rows.names.item_level is not None:  # one with no estimate shows as NaN beside the others, as a column does
            is_filled, company = self._filled.length > 0, rows.names.company
            is_blank = is_converted & ~is_filled & np.isin(company, company[is_filled])
            shown = shown.join(old.numbers().take(is_blank))
        self.output = Output.holding(shown, rows)
        self.output.fill_from(old)
        is_empty = is_converted & ((self.output.count == 0) | (not self._filled.length.any())).repeat(rows.width)
        if (is_empty.any() or not self.output.count.all() or not len(is_empty)) and target is not NO_PERIODS:
            self._say_why_empty(is_empty)

    def _say_why_empty(self, is_empty: Bools) -> None:
        rows, target, incomplete, names = self.rows, self.settings.target, self.settings.incomplete, self.rows.names
        if isinstance(target, OwnPeriods):
            has_period = target.number.repeat(rows.width) >= 0
            is_empty = is_empty & bool(target.name)  # an accrual may well have no days
            self.log.add(flagged("no_actual_to_count_from", is_empty & ~has_period, target=target.name))
            self.log.add(flagged("twelve_months_not_covered", is_empty & has_period, target=target.name))
        else:
            usual = "no_period_between_levels" if set(rows.kinds_present) <= {STOCK, OPENING} else "no_period_covered"
            code = {"partial": "no_period_met", "extrapolate": "indicator_ends_early"}.get(incomplete, usual)
            self.log.add(flagged(code, is_empty, min_coverage=self.settings.min_coverage))
        if names.is_dated.any() or self.log.lines:
            has_dates, has_values = (
                mask_of(names.key[own], rows.key_count) for own in (names.stop != MISSING, has_value(rows.values))
            )
            self.log.add(flagged("no_values", (has_dates & ~has_values).repeat(rows.width)))
        else:
            self.log.add(Problem("no_rows" if rows.published is None else "nothing_published"))

    def traced(self, batch: Batch, conflicts: Conflicts | None) -> Resolved:
        """A batch's series resolved again, with the `terms` of their spans. They keep the table's numbers."""
        rows = self.rows
        is_wanted = mask_of(batch.series // rows.width, rows.key_count).repeat(rows.width)
        rules = replace(rules_of(rows, self.settings), conflicts=conflicts, trace=True)
        found = resolve(
            replace(rows, spans=rows.spans.take(is_wanted[rows.spans.series])), rules, Log(rows.names, accept=CATALOGUE)
        )
        return next(own for own in found if batch.series[0] in own.spans.series)
