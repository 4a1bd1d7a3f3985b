"""With `overlap="add"`: what a row is, which only its columns together can show. Each is then added up alone."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pdcal.core.arrays import Bools, Ints, has_value
from pdcal.reading.table import Table
from pdcal.resolve.adjustments import credits_and_fees, unbilled_days
from pdcal.resolve.block import Adjustments
from pdcal.resolve.reversals import Entries


class WholeRows(NamedTuple):
    """Each field is indexed by the table's rows, and the first two by its columns too."""

    reversed_peak: Bools
    truly_zero: Bools
    """Whether a total of 0 for the row's days is a figure, and not a cancelled bill."""
    is_repeat: Bools
    is_adjustment: Bools
    """Whether it is a credit or a fee, and no bill."""
    shares_a_bills_days: Bools
    unbilled_days: Ints
    """For a credit or a fee, how many of its days no bill covers."""

    def adjustments(self) -> Adjustments | None:
        if not self.is_adjustment.any():
            return None
        return Adjustments(
            self.is_adjustment & self.shares_a_bills_days, self.is_adjustment & ~self.shares_a_bills_days
        )


def read_whole_rows(table: Table) -> WholeRows | None:
    """None unless rows are added. One reading serves all the table's columns."""
    if table.overlap != "add":
        return None
    row_count, width = len(table.names.start), len(table.kinds)
    found = WholeRows(
        reversed_peak=np.zeros((row_count, width), dtype=bool),
        truly_zero=np.zeros((row_count, width), dtype=bool),
        is_repeat=np.zeros(row_count, dtype=bool),
        is_adjustment=np.zeros(row_count, dtype=bool),
        shares_a_bills_days=np.zeros(row_count, dtype=bool),
        unbilled_days=np.zeros(row_count, dtype=np.int64),
    )
    for of_one_kind in table.by_kind():
        if len(of_one_kind.spans):
            _fill_in(found, of_one_kind)
    return found


def _fill_in(found: WholeRows, table: Table) -> None:
    """The entries of this table's rows. Its kinds go by column."""
    spans, kinds = table.spans, np.array(table.kinds)
    bill = spans.opens_a_span().cumsum() - 1
    shares_days = np.bincount(bill)[bill] > 1
    stands = has_value(spans.values).copy()
    if shares_days.any():
        rows = spans.take(shares_days)
        entries = Entries(rows.opens_a_span().cumsum() - 1, rows.values[:, kinds == "flow"])
        stands[shares_days] &= ~entries.is_reversed
        found.is_repeat[rows.row] = entries.repeats(rows.values)
        for column, figures in enumerate(rows.values.T):
            if kinds[column] == "peak":
                found.reversed_peak[rows.row, column] = entries.reversed_peaks(figures)
            else:
                found.truly_zero[rows.row, column] = entries.truly_zero(figures)
    if stands.any() and (kinds == "flow").any():
        rows = spans.take(stands)
        is_adjustment = credits_and_fees(rows, np.nan_to_num(rows.values[:, kinds == "flow"]))
        found.is_adjustment[rows.row] = is_adjustment
        same_days = bill[stands]
        found.shares_a_bills_days[rows.row] = np.bincount(same_days, ~is_adjustment)[same_days] > 0
        found.unbilled_days[rows.row] = unbilled_days(rows, is_adjustment)
