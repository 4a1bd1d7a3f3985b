"""`TrueSpans`: the resolved spans of a whole table, which are the truth that the methods are scored against."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from pdcal.calendars.targets import NoPeriods
from pdcal.convert import convert
from pdcal.core.arrays import Bools, Floats, Ints, is_run_start, locate
from pdcal.core.kinds import MEAN
from pdcal.core.problems import Log
from pdcal.core.ranges import Ranges
from pdcal.engine.fit import Fit
from pdcal.engine.options import Options, Settings, read_settings
from pdcal.reading.rows import Rows


@dataclass(frozen=True)
class TrueSpans(Ranges):
    """Sorted, in days, with one value each. A stock covers only the day of its level.

    Each column of each series is a series of its own here, numbered `series * columns + column`.
    """

    value: Floats
    weight: Ints
    """What `value` is multiplied by to give a total: a mean's number of months or days, and otherwise 1."""
    is_mean: Bools
    is_stock: Bools
    follows: Bools
    """Whether it carries on from the span before it, with no gap, and neither overlaps another."""

    def weighed_by_days(self) -> TrueSpans:
        return replace(self, weight=np.where(self.is_mean, self.length, 1))


def settings_without_periods(options: Options, table: Rows) -> Settings:
    """Each series has spans of its own to be estimated, so no target serves. Its solution is asked for them."""
    return replace(read_settings("Y", options | Options(identities=False), table), target=NoPeriods())


def read_true_spans(table: Rows, log: Log) -> TrueSpans:
    """Resolve the rows as a conversion would, with each series on months if it fits them, and otherwise on days."""
    settings = settings_without_periods(Options(method="prorata", nonnegative=False), table)
    parts = list(map(_true_spans_of, convert(replace(table, ratios=None), settings, log).fits.of()))
    if not parts:
        no_numbers, no_flags = np.empty(0, dtype=np.int64), np.empty(0, dtype=bool)
        return TrueSpans(no_numbers, no_numbers, no_numbers, np.empty(0), no_numbers, no_flags, no_flags, no_flags)
    return parts[0].join(*parts[1:]).sorted()


def _true_spans_of(fit: Fit) -> TrueSpans:
    cells, kind = fit.spans, fit.kind
    days = kind.days(Ranges(cells.series, *fit.batch.grid.first_day(np.array([cells.start, cells.stop]))))
    # Spans that cross, as rolling totals do, are never paired: each would give away part of what another hides.
    follows = _in_same_stretch(days, fit.batch.covered()) if kind.day else days.meets_previous()
    weight = np.ones_like(cells.length) if kind.adds_up else cells.length
    is_mean, is_stock = np.full(len(cells), kind == MEAN), np.full(len(cells), bool(kind.day))
    return TrueSpans(
        fit.batch.series[cells.series], days.start, days.stop, cells.value / weight, weight, is_mean, is_stock, follows
    )


def _in_same_stretch(levels: Ranges, cover: Ranges) -> Bools:
    """Which levels lie in the same unbroken stretch of covered days as the level before."""
    return ~is_run_start(locate(cover.start_key, levels.start_key))
