"""`Meters`: bills, pattern and temperatures in units of an ordinary size, and their degree days."""

from __future__ import annotations

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from pdcal.core.arrays import Floats, Ints, is_run_start, mask_of
from pdcal.core.totals import Role
from pdcal.models.data import ModelData
from pdcal.models.pattern_checks import open_spans
from pdcal.patterns.weather.units import Unit
from pdcal.solver.autoregressive import Segments


class Bases(NamedTuple):
    """In Celsius, with a row for each meter and a column for each base. NaN stands for leaving the term out."""

    heating: Floats
    cooling: Floats


class Meters:
    def __init__(self, data: ModelData, unit: Unit) -> None:
        self.cells = cells = data.cells()
        self.spans = open_spans(data.spans, data.weights)
        is_actual, is_estimate = self.spans.has_role(Role.REPORTED), self.spans.has_role(Role.ESTIMATE)
        self.has_actuals = mask_of(self.spans.series[is_actual], len(data))
        left_out = is_estimate & self.has_actuals[self.spans.series]
        self.estimates_left_out = self.spans.take(left_out)
        self.bills = bills = self.spans.take(is_actual | (is_estimate & ~left_out))
        """The spans that the line is fitted to: a meter's actuals, or its estimates if it has nothing else."""
        self.segments = Segments(cells, bills)
        self.bill_count = np.bincount(bills.series, minlength=len(data))
        self.first_bill = is_run_start(bills.series).nonzero()[0]
        self.celsius = unit.to_celsius(data.regressors["temperature"].at(cells.series, cells.position))

        pattern = data.weights.at(cells.series, cells.position)
        self.has_pattern = data.pattern is not None
        self.billed_days = self.by_meter(bills.length.astype(float))
        self.pattern_unit = self.by_meter(cells.sums(pattern[:, np.newaxis], bills)[:, 0]) / self.billed_days
        self.pattern = pattern / self.pattern_unit[cells.series]
        """It averages 1 over a meter's bills."""
        largest = np.maximum.reduceat(np.abs(bills.values), self.first_bill)
        sign = np.where(np.maximum.reduceat(bills.values, self.first_bill) > 0, 1.0, -1.0)
        self.value_unit = np.where(largest > 0, sign * largest, 1.0)
        """A negative unit mirrors a meter that has no positive bill, such as costs with a minus sign."""
        self.values = bills.values / self.value_unit[bills.series]

    def __len__(self) -> int:
        return len(self.bill_count)

    def by_meter(self, values: Floats) -> Floats:
        """Add up a row for each bill."""
        return np.add.reduceat(values, self.first_bill)

    def design(self, bases: Bases, segments: Segments | None = None) -> Floats:
        """Totals of pattern times each of `terms`, for each bill or else for each of these segments."""
        cut = segments or self.segments
        totals = np.add.reduceat(self.daily(bases) * self.pattern, cut.first, axis=1)
        return totals.T if segments else cut.in_rows @ totals.T

    def daily(self, bases: Bases) -> Floats:
        return terms(self.celsius, self.cells.solved_range.length, bases)

    def products(self, left: Floats, right: Floats) -> Floats:
        """`left.T @ right` over each meter's bills."""
        edges = np.append(self.first_bill, len(left))
        return np.array([left[low:high].T @ right[low:high] for low, high in pairwise(edges)])


def terms(celsius: Floats, days: Ints, bases: Bases) -> Floats:
    """A row of 1s, and a row of degree days for each heating and then each cooling base. Each meter has its `days`."""
    rows = np.hstack([np.ones((len(days), 1)), *bases]).T.repeat(days, axis=1)
    heating, cooling = np.split(rows[1:], [bases.heating.shape[1]])
    heating -= celsius
    np.subtract(celsius, cooling, out=cooling)
    return np.fmax(rows, 0.0, out=rows)
