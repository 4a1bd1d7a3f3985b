"""With `overlap="add"`, fees and overlapping bills are each shared out over their own days by the pattern."""

from __future__ import annotations

import numpy as np

from pdcal.constraints.bounds import BoundRecord
from pdcal.core.arrays import Bools, Floats, group_sums, mask_of
from pdcal.core.problems import SeriesError
from pdcal.core.ranges import Ranges, outside
from pdcal.core.totals import Totals
from pdcal.models.data import ModelData
from pdcal.models.posterior import Posterior, Wrapper
from pdcal.resolve.block import SeparateAmounts


class SharedOut(Wrapper):
    """Adds their shares to the model's path. On their days, that path counts only within a bill that it smooths."""

    def __init__(self, inner: Posterior, data: ModelData, amounts: SeparateAmounts, nonnegative: bool | None) -> None:
        super().__init__(inner)
        rows = amounts.shared_out
        self._weights, pattern_totals = data.weights, data.weights.total(rows)
        closed = (pattern_totals <= 0) & (rows.values != 0).any(axis=1)
        if closed.any():
            raise SeriesError("amount_on_closed_days", rows.series[closed], rows.row[closed])
        rates = rows.values / np.where(pattern_totals > 0, pattern_totals, 1.0)[:, np.newaxis]
        self._segments = rows.segments()
        row, segment, _ = rows.intersect(self._segments)
        self._rates = np.zeros((len(self._segments), data.width))
        np.add.at(self._rates, segment, rates[row])
        self._elsewhere = outside(rows.union(), len(data)).join(amounts.smoothed.union()).sorted().union()

        if nonnegative and (negative := self._goes_negative()[segment] & (rates[row] < 0).any(axis=1)).any():
            at = np.unique(row[negative])
            raise SeriesError("credit_below_zero", rows.series[at], rows.row[at])

    def _goes_negative(self) -> Bools:
        """For each segment."""
        suspects = np.flatnonzero((self._rates < 0).any(axis=1))
        owner, cell = self._segments.take(suspects).cells()
        values = self.mean(Ranges(self._segments.series[suspects[owner]], cell, cell + 1))
        return mask_of(suspects[owner[(values < 0).any(axis=1)]], len(self._segments))

    def mean(self, wanted: Ranges) -> Floats:
        owner, segment, inside = wanted.intersect(self._segments)
        totals = group_sums(self._rates[segment] * self._weights.total(inside)[:, np.newaxis], owner, len(wanted))
        owner, _, outside = wanted.intersect(self._elsewhere)
        return totals + group_sums(self.inner.mean(outside), owner, len(wanted)) if len(outside) else totals


def with_sure_signs(record: BoundRecord, rows: Totals) -> BoundRecord:
    """The bound holds for the model's path, but a credit on top of it may take the result past 0."""
    sign = record.sign.copy()
    row, column = (rows.values * sign[rows.series] < 0).nonzero()
    sign[rows.series[row], column] = 0.0
    return BoundRecord(sign, record.changed)
