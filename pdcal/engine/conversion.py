"""One conversion, from a table to estimates."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import pandas as pd

from pdcal.calendars.targets import Listed
from pdcal.core.arrays import Bools, Floats, Ints, has_value, mark
from pdcal.core.errors import CalendarizeError, MissingExtraError
from pdcal.core.limits import OUTPUT_VALUES
from pdcal.core.log import Log
from pdcal.core.problems import Problem
from pdcal.engine.options import Settings
from pdcal.engine.periods import Layout
from pdcal.engine.plan import Block
from pdcal.engine.run import Settled, Solved, solve
from pdcal.reading.table import Table
from pdcal.results.labels import period_index, stack_columns, to_pandas


def require_room(values: int, what: str) -> None:
    if values > OUTPUT_VALUES:
        raise CalendarizeError(
            f"{what} would have {values:,} values, and the limit is {OUTPUT_VALUES:,}. Check the dates, choose a "
            "coarser target, or convert the series in batches."
        )


def _with_progress(solves: Iterator[Solved], table: Table, settings: Settings) -> Iterable[Solved]:
    if not getattr(settings.method, "progress", False):
        return solves
    try:
        from tqdm.auto import tqdm
    except ImportError as error:
        raise MissingExtraError("progress=True", "tqdm", "progress") from error
    return tqdm(solves, total=table.series_count * len(table.kinds), unit="series")


class Conversion:
    """Runs when it is made. Its log then holds whatever it had to leave out or change."""

    def __init__(self, table: Table, settings: Settings) -> None:
        self.table, self.settings = table, settings
        self.log = Log(table.names, settings.skip)
        for invalid in table.invalid_rows:
            self.log.fail(invalid)
        for problem in table.problems:
            self.log.add(problem)
        self.layout = Layout(table.spans, settings.target, table.series_count)
        require_room(len(self.layout) * len(table.kinds), "the result")
        values = np.full((len(self.layout), len(table.kinds)), np.nan)
        filled = np.zeros(len(self.layout), dtype=bool)
        converted = np.zeros(table.series_count, dtype=bool)
        self._settled: Settled = {}
        for solved in _with_progress(solve(table, settings, self.log, self._settled), table, settings):
            periods = solved.periods
            filled[self.place(values, solved.block, periods.series, periods.number, solved.estimates())] = True
            converted[solved.block.origin] = True
        listed = converted.repeat(self.layout.count) if settings.target.keeps_all else filled
        self.series, self.slots = self.layout.trimmed(listed)
        self.values = values if len(self.slots) == len(values) else values.take(self.slots, axis=0)
        self._report_losses(converted, filled)

    def again(self) -> Iterator[Solved]:
        """Solve once more. Keeping every block's factors would cost several times the result's memory."""
        return solve(self.table, self.settings, Log(self.table.names, skip=True), self._settled)

    def slots_of(self, block: Block, series: Ints, number: Ints) -> Ints:
        return number + self.layout.shift[block.origin][series]

    def place(self, into: Floats, block: Block, series: Ints, number: Ints, values: Floats) -> Ints:
        """Put values for numbered periods of a block's series into their slots, and return the slots."""
        slots = self.slots_of(block, series, number)
        if block.width == into.shape[1]:
            into[slots] = values
        else:
            into[slots[:, np.newaxis], block.columns[series]] = values
        return slots

    def _report_losses(self, converted: Bools, filled: Bools) -> None:
        """Say why a series, or the whole result, is empty."""
        table, settings = self.table, self.settings
        shown = mark(self.series, table.series_count) & filled.any()
        if shown.all() and len(shown):
            return
        if settings.incomplete == "partial":
            reason = "no period meets the spans, so there is no result. Check the target's dates."
        elif set(table.kinds) <= {"stock", "opening"}:
            reason = "no period's day lies between reported levels, so there is no result. Pass incomplete='estimate'."
        else:
            reason = (
                f"the spans cover no period to min_coverage={settings.min_coverage:g}, so there is no result. "
                "Pass incomplete='estimate' to estimate the other days, or incomplete='partial' if they count "
                "for nothing, "
                "as weekends may."
            )
        self.log.add(Problem(reason, series=(converted & ~shown).nonzero()[0], action="empty"))
        valued = mark(table.spans.series[has_value(table.spans.values)], table.series_count)
        blank = (mark(table.spans.series, table.series_count) & ~valued).nonzero()[0]
        self.log.add(Problem("every value is missing, so there is no result.", series=blank, action="empty"))
        if not len(table.spans) and not table.invalid_rows:
            self.log.warnings.append("the input has no rows with dates, so the result is empty.")

    @property
    def numbers(self) -> Ints:
        """The number of each period of the result."""
        return self.slots - self.layout.shift[self.series]

    def index(self) -> pd.Index[Any]:
        target = self.settings.target
        return period_index(self.table.names.keys, self.series, self.numbers, target.labels, isinstance(target, Listed))

    def long_index(self) -> tuple[pd.Index[Any], Ints | slice]:
        """An index with a row for each period and column, and the order that puts flattened values in line with it."""
        if self.table.values.single:
            return self.index(), slice(None)
        return stack_columns(self.index(), self.series, self.table.values.columns)

    def estimates(self) -> pd.Series[float] | pd.DataFrame:
        figures = self.table.values
        return to_pandas(self.values, self.index(), figures.columns, figures.single)
