"""`Structural`: its arguments, and the series that it refuses."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from pdcal.core.errors import CalendarizeError
from pdcal.core.totals import Role
from pdcal.models.base import ModelWithoutParams, Params, Plan
from pdcal.models.data import ModelData
from pdcal.models.pattern_checks import open_spans, refuse_negative_pattern
from pdcal.models.posterior import ByColumn, Posterior
from pdcal.models.structural.posterior import StructuralPosterior
from pdcal.models.value_checks import refuse_alterable, refuse_not_positive


@dataclass(frozen=True)
class Structural(ModelWithoutParams):
    """Learn from the spans how much of a series is trend, season and noise, and estimate each.

    Smoothing takes every movement for a trend, so a holiday quarter spills into the years after it, and a write-off
    into those around it. This model repeats a season, and keeps a one-off or a shift of level where it is. It averages
    over kinds of series that were learned from real ones, and its intervals allow for not knowing the kind.
    `fit(...).params` gives the `trend` (growth in a year at the end), the `season` and the `noise` (in a month) as
    shares of the level.

    Parameters
    ----------
    log : "auto" or bool, default "auto"
        Model the logarithms, so that the parts multiply. By default both ways are averaged, by how well each fits, for
        a series whose values have one sign and whose spans do not cross.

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
        return Plan(batch_by="spans", roles=Plan.roles | {Role.ESTIMATE})

    def condition(self, data: ModelData, params: Params) -> Posterior:
        """There is nothing for `fit` to estimate, since the variances are averaged over and not chosen."""
        refuse_negative_pattern(data, "structural")
        refuse_alterable(data.spans, "the structural model")
        data = replace(data, spans=open_spans(data.spans, data.weights))
        if self.log != "auto" and self.log:
            refuse_not_positive(data.spans)
        posterior = StructuralPosterior(data.stacked(), None if self.log == "auto" else bool(self.log))
        return posterior if data.width == 1 else ByColumn(data, posterior)  # the variants that `weights()` asks for
