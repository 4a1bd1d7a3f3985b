"""`Structural`: its arguments, and which series it takes in logarithms."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from pdcal.core.arrays import Bools, Floats, Ints, mark
from pdcal.core.errors import CalendarizeError
from pdcal.core.problems import SeriesError
from pdcal.core.ranges import Ranges
from pdcal.models.base import ModelWithoutParams, Params, Plan
from pdcal.models.data import ModelData
from pdcal.models.pattern_checks import open_spans, refuse_negative_pattern
from pdcal.models.posterior import Posterior
from pdcal.models.structural.posterior import StructuralPosterior
from pdcal.models.structural.series import StructuralSeries
from pdcal.models.value_checks import refuse_alterable, refuse_not_positive


@dataclass(frozen=True)
class Structural(ModelWithoutParams):
    """Learn from the spans how much of a series is trend, season and noise, and estimate each.

    Smoothing takes every movement for a trend, so a holiday quarter spills into the years after it, and a write-off
    into those around it. This model repeats a season and keeps a one-off where it is. It averages over how large each
    part may be, and its intervals allow for not knowing that. `fit(...).params` gives the `trend` (growth in a year
    at the end), the `season` and the `noise` (in a month) as shares of the level.

    Parameters
    ----------
    log : "auto" or bool, default "auto"
        Model the logarithms, so that the parts multiply. By default this is done for series whose values are all
        above 0 or all below, unless overlapping spans imply a sharp change or a loss.

    Examples
    --------
    >>> import pandas as pd, pdcal
    >>> sales = pd.Series([100, 100, 100, 160] * 3, pd.period_range("2022Q1", periods=12, freq="Q-JUN"))
    >>> quarters = pd.period_range("2024Q3", periods=4, freq="Q")
    >>> sales.calendarize.to(quarters, method="structural", incomplete="estimate").round(-1).tolist()
    [100.0, 100.0, 100.0, 160.0]
    """

    log: bool | Literal["auto"] = "auto"

    def __post_init__(self) -> None:
        if not isinstance(self.log, bool | np.bool_) and not (isinstance(self.log, str) and self.log == "auto"):
            raise CalendarizeError(f"log={self.log!r} must be True, False or 'auto'.")

    def plan(self) -> Plan:
        return Plan(batch_by="spans", counts_days=True)

    def condition(self, data: ModelData, params: Params) -> Posterior:
        """There is nothing for `fit` to estimate, since the variances are averaged over and not chosen."""
        refuse_negative_pattern(data, "structural")
        refuse_alterable(data.spans, "the structural model")
        data = replace(data, spans=open_spans(data.spans, data.weights))
        if self.log != "auto" and self.log:
            refuse_not_positive(data.spans)
        all_positive = _in_every_span(data, data.spans.values > 0)
        all_negative = _in_every_span(data, data.spans.values < 0)
        is_mirrored = all_negative & (self.log == "auto")
        in_logs = (all_positive | is_mirrored) & bool(self.log)
        if data.width == 1:
            return self._posterior(data, in_logs, is_mirrored, np.arange(len(data)))
        series, column = np.divmod(np.arange(len(data) * data.width), data.width)
        return _Columns(data, self._posterior(data.stack(series, column), in_logs[series], is_mirrored[series], series))

    def _posterior(self, data: ModelData, in_logs: Bools, is_mirrored: Bools, numbers: Ints) -> Posterior:
        """`numbers` are those by which the engine knows the series."""
        posterior = StructuralPosterior(StructuralSeries(data, in_logs, is_mirrored))
        unsuited = posterior.unsuited_to_logs()
        if not unsuited.any():
            return posterior
        if self.log != "auto":
            reason = "log=True cannot meet these overlapping rows, which imply a sharp change or a loss. Leave log out."
            raise SeriesError(reason, np.unique(numbers[unsuited]))
        return StructuralPosterior(StructuralSeries(data, in_logs & ~unsuited, is_mirrored))


def _in_every_span(data: ModelData, holds: Bools) -> Bools:
    """For each series: whether something holds in all its spans and columns."""
    return ~mark(data.spans.series[~holds.all(axis=1)], len(data))


class _Columns(Posterior):
    """The variants that `weights()` asks for, each solved as a series of its own."""

    def __init__(self, data: ModelData, stacked: Posterior) -> None:
        super().__init__(data)
        self._stacked = stacked

    def mean(self, wanted: Ranges) -> Floats:
        width = self.data.width
        row, column = np.divmod(np.arange(len(wanted) * width), width)
        each = Ranges(wanted.series[row] * width + column, wanted.start[row], wanted.stop[row])
        return self._stacked.mean(each).reshape(len(wanted), width)
