"""Refusing the values that a model cannot use."""

from __future__ import annotations

import numpy as np

from pdcal.core.problems import SeriesError
from pdcal.core.totals import Totals


def refuse_not_positive(spans: Totals, argument: str = "log=True") -> None:
    """For a model of the logarithms. `argument` is what asked for it."""
    not_positive = (spans.values <= 0).any(axis=1)
    if not_positive.any():
        raise SeriesError("not_positive", spans.series[not_positive], spans.row[not_positive], argument=argument)


def refuse_alterable(spans: Totals, model: str) -> None:
    if not spans.binds.all():
        raise SeriesError("model_takes_exact", np.unique(spans.series[~spans.binds]), model=model)
