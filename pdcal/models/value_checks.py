"""Refusing the values that a model cannot use."""

from __future__ import annotations

import numpy as np

from pdcal.core.problems import Reason, SeriesError
from pdcal.core.spans import Spans

_NO_LOGARITHM = "log=True needs values above 0, but this one (less any rows inside it) is not. Leave log out."


def refuse_not_positive(spans: Spans, reason: str | Reason = _NO_LOGARITHM) -> None:
    """For a model of the logarithms. The default reason suits one that has the argument `log`."""
    not_positive = (spans.values <= 0).any(axis=1)
    if not_positive.any():
        raise SeriesError(reason, spans.series[not_positive], spans.row[not_positive])


def refuse_alterable(spans: Spans, model: str) -> None:
    if not spans.binds.all():
        reason = Reason("{model} takes every value as exact. Leave alterability and relative_error out.", model=model)
        raise SeriesError(reason, np.unique(spans.series[~spans.binds]))
