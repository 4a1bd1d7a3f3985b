"""From misses to the table that compares the methods."""

from __future__ import annotations

from collections.abc import Hashable

import numpy as np
import pandas as pd

from pdcal.backtest.true_spans import TrueSpans
from pdcal.core.arrays import Floats

_ROUNDING = 1e-7
"""In percent. Errors that are this near are equal, and one that is this small is 0."""


def sizes(truth: TrueSpans) -> Floats:
    """What each span's miss is measured against.

    A pair's miss is limited by the pair's own size. A level's is not: a 0 between two hundreds is missed by 100. So a
    level is averaged with its two neighbours, which every hidden level has.
    """
    own = np.abs(truth.value) * truth.weight
    return np.where(truth.is_stock, (np.roll(own, 1) + own + np.roll(own, -1)) / 3, own)


def score_table(labels: list[Hashable], errors: Floats, span_count: int) -> pd.DataFrame:
    """`errors` are in percent, with a row for each method, pro rata's first, and a column for each series."""
    errors = np.where(errors < _ROUNDING, 0.0, errors)
    is_best = errors <= errors.min(axis=0) + _ROUNDING
    mean_error = errors.mean(axis=1)
    baseline = mean_error[0]
    ratio = mean_error / baseline if baseline > 0 else np.where(mean_error > 0, np.inf, 1.0)
    columns = {
        "error_percent": mean_error,
        "ratio_to_prorata": ratio,
        "share_won": (is_best / is_best.sum(axis=0)).mean(axis=1),
        "series": errors.shape[1],
        "spans": span_count,
    }
    return pd.DataFrame(columns, index=pd.Index(labels, name="method", tupleize_cols=False))
