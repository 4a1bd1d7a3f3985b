"""`Batch`: resolved series that are solved together, and the periods that each of them gets."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from pdcal.calendars.days import WEEK
from pdcal.calendars.frequency import DAY, Frequency
from pdcal.calendars.targets import Regular, Target, for_series
from pdcal.core.arrays import Bools, Ints, concatenated_ranges, mask_of
from pdcal.core.kinds import Kind
from pdcal.core.problems import Log, SeriesError
from pdcal.core.ranges import FAR, Ranges, covered_length, outside
from pdcal.engine.options import Method, Settings
from pdcal.engine.rates import Rates
from pdcal.forecasts.forecast import Forecast
from pdcal.models.base import Call, Plan
from pdcal.patterns.base import Pattern, known_days
from pdcal.reading.rows import Rows
from pdcal.resolve.resolved import Resolved
from pdcal.solver.sums import Sums


@dataclass(frozen=True)
class Periods(Sums):
    """The periods of a block that get an estimate. Under "partial", each covered stretch of one is a piece.

    With `active`, only the days of a series' life are, so a flow may have a period with no piece, which is 0.
    """

    number: Ints = field(kw_only=True)
    """Each period's number in the target."""

    def take(self, chosen: Bools) -> Periods:
        sums = super().take(chosen)
        return Periods(sums.series, sums.pieces, sums.owner, number=self.number[chosen])


@dataclass(frozen=True)
class Batch:
    """Series that share a kind, a method, a pattern and a grid. Within it they are numbered from 0."""

    rows: Rows
    settings: Settings
    series: Ints
    """Each one's number in the table."""
    resolved: Resolved
    method: Method
    pattern: Pattern | None
    nonnegative: bool | None
    forecast: Forecast
    leaders: Ints | None = None
    """For each series, the table's series whose result is its pattern."""
    grid: Frequency = DAY

    def __len__(self) -> int:
        return len(self.series)

    def take(self, series: Ints) -> Batch:
        return replace(
            self,
            series=self.series[series],
            resolved=self.resolved.changed(lambda spans: spans.of_series(series)),
            forecast=self.forecast.take(series),
            leaders=None if self.leaders is None else self.leaders[series],
        )

    def where(self, chosen: Bools) -> Batch:
        return self if chosen.all() else self.take(chosen.nonzero()[0])

    @property
    def kind(self) -> Kind:
        return self.resolved.kind

    @property
    def plan(self) -> Plan:
        return self.method.plan

    @property
    def _key(self) -> Ints:
        return self.series // self.rows.width

    @property
    def column(self) -> int:
        """The first series' column or item, which has the same settings as the others'."""
        return int(self.rows.names.item[self.series[0]])

    @property
    def keys(self) -> pd.MultiIndex | None:
        return None if self.rows.names.keys is None else self.rows.names.keys.take(self._key)

    @property
    def denominators(self) -> Ints | None:
        """If the series are ratios, the table's series that they are ratios to."""
        ratios = self.rows.ratios
        if ratios is None or self.series[0] not in ratios.series:
            return None
        return ratios.denominator[ratios.series.searchsorted(self.series)]

    @property
    def is_added(self) -> bool:
        """Whether the rows are separate amounts, some of which overlap."""
        return self.rows.given.get("overlap") == "add" and self.resolved.spans is not self.resolved.reported

    @property
    def has_indicator(self) -> Bools:
        """For each series, whether its pattern ends, where a seasonal or daily one repeats."""
        if self.pattern is None or self.leaders is not None:
            return np.zeros(len(self), dtype=bool)
        return known_days([self.pattern], self.keys, len(self)).stop < FAR

    def call(self, wanted: Ranges) -> Call:
        return Call(wanted, self.has_indicator, self.leaders is not None, bool(self.forecast))

    @property
    def lives(self) -> Ranges | None:
        return self.rows.lives and self.rows.lives.of_series(self._key)

    @property
    def target(self) -> Target:
        return for_series(self.settings.target, self._key)

    @property
    def rates(self) -> Rates | None:
        return self.settings.rates and self.settings.rates.of_series(self.series)

    def days_in(self, cells: Ranges) -> Ranges:
        """Of a stock's cell, only the day of its level."""
        return self.kind.days(Ranges(cells.series, *self.grid.first_day(cells.sides)))

    def _served(self) -> Ranges:
        """The days for which each stock's levels can stand: to a week beyond them, within its life.

        So a level early in January gives December's, but not if it is just the first of a run of days or weeks.
        """
        own = self.resolved.spans.observed_range()
        early = WEEK * (own.length > 2 * WEEK * (self.resolved.spans.counts() - 1))
        own = own.moved(-early, WEEK) if self.kind.stops else own.moved(-WEEK, early)
        return own.within(self.lives or own)

    def days_of(self, series: Ints, number: Ints) -> Ranges:
        """The days that some periods' figures describe.

        From a month up, a stock takes the day of the nearest level within a week, as when years have 52 or 53 weeks.
        Series that must add up take the same day, and so do ratios to them.
        """
        kind, periods = self.kind, Ranges(series, *self.target.days(number))
        if kind.day is None:
            return periods
        own = days = kind.days(periods)
        levels: Ranges = self.resolved.spans
        served = self._served()
        if self.settings.linking:
            group = self.settings.linking.links(self.rows).groups(self.rows.series_count)
            if ratios := self.rows.ratios:
                group[ratios.series] = group[ratios.denominator]
            levels = kind.days(self.rows.spans).renumbered(group).sorted()
            own = days.renumbered(group[self.series])
            served = self.lives or served.widened(days)
        at = levels.start_key.searchsorted(own.start_key)
        before, after = levels.start_key.take([at - 1, at], mode="clip") - own.start_key
        step = np.where(np.abs(after) < np.abs(before), after, before)
        step *= (np.abs(step) <= WEEK) & (periods.length >= 4 * WEEK) & (days.within(served).length > 0)
        return days.moved(step, step)

    def covered(self) -> Ranges:
        """The days that the spans cover."""
        kind, spans, _, stretches, amounts, _ = self.resolved
        if amounts and self.settings.incomplete != "partial":  # a fee does not show that its days were billed
            return amounts.bills.union()
        return kind.cover(stretches if kind.day else spans)

    def cover(self) -> Ranges:
        """The same, with the days outside each series' life, of which nothing need be known."""
        if self.lives is None:
            return self.covered()
        return self.covered().join(outside(self.lives, len(self)).nonempty()).sorted().union()

    def indicator_days(self) -> Ranges | None:
        """Under "extrapolate", the days in which all of each series' indicators have values."""
        if self.settings.incomplete != "extrapolate" or self.kind.is_peak:
            return None
        return known_days(self.settings.indicators(self.column), self.keys, len(self))

    def reach(self) -> Ranges:
        """The days for whose periods each series gets a result: its own, or up to its indicators' last whole period."""
        own = self.resolved.stretches.observed_range()
        known = self.indicator_days()
        kind = self.kind
        if kind.day and isinstance(self.target, Regular) and self.target.frequency.in_months:
            served = self._served()
            own = own.widened(replace(served, stop=own.stop) if kind.stops else replace(served, start=own.start))
        if known is None:
            return own
        stop = self.grid.first_day(self.grid.period_of(np.maximum(known.stop, own.start)))
        if kind.stops:  # an opening stock needs only the first day of its period
            stop = self.target.days(self.target.numbers(replace(own, start=stop)).start)[0]
        # An indicator that falls short of the spans is refused later, and one that outlasts a series' life is enough.
        keeps_own = (known.stop < self.resolved.spans.observed_range().stop) | (
            known.stop >= (self.lives.stop if self.lives else FAR)
        )
        return replace(own, stop=np.where(keeps_own, np.maximum(own.stop, stop), stop))

    def periods(self) -> Periods:
        """Those that `incomplete` keeps."""
        kind, target, lives, incomplete = self.kind, self.target, self.lives, self.settings.incomplete
        cover = None if incomplete in ("estimate", "extrapolate") else self.cover()
        least_share = 1e-6 if incomplete == "partial" else self.settings.min_coverage - 1e-12
        if cover and isinstance(target, Regular) and not (kind.day or lives) and len(cover) == len(self):
            # In one unbroken stretch only the first and last periods can lack days, which saves looking at the rest.
            numbers = target.numbers(cover)
            start, stop = target.days(np.array([numbers.start, numbers.stop - 1]))
            inside = np.minimum(stop, cover.stop) - np.maximum(start, cover.start)
            drops_first, drops_last = inside < least_share * (stop - start)
            count = np.maximum(numbers.length - drops_first - drops_last, 0)
            series, number = concatenated_ranges(numbers.start + drops_first, count)
            cover = None
        else:
            series, number = target.numbers(self.reach()).cells()
        days = self.days_of(series, number)
        kept = np.ones(len(days), dtype=bool)
        if cover is not None:
            kept = covered_length(cover, days) >= least_share * days.length
        if lives and not kind.adds_up:  # only a flow has a value outside its life
            kept &= days.within(lives).length > 0
        counted = self.covered() if incomplete == "partial" else lives
        owner, _, pieces = days.intersect(counted) if counted is not None else (None, None, days)
        periods = Periods(series, kind.cells(pieces, self.grid), owner, number=number)
        if owner is not None and not kind.adds_up:
            kept &= mask_of(owner, len(periods))
        if known := self.indicator_days():
            kept &= periods.gather(self.grid.first_day(periods.pieces.start) < known.start[pieces.series]) == 0
        return periods if kept.all() else periods.take(kept)


def without_refused(step: Callable[[Batch], Any], batch: Batch, log: Log) -> Iterator[Any]:
    """What a step gives for a batch, if any series is left. Those that it refuses go to the log."""
    while len(batch):
        try:
            result = step(batch)
        except SeriesError as refusal:
            log.add(refusal.problem.renumbered(batch.series))
            batch = batch.where(~mask_of(np.asarray(refusal.problem.series), len(batch)))
        else:
            yield result
            return
