"""Extrapolating from a catch-up: the few steps that were left to make up a year whose other steps are frozen."""

from __future__ import annotations

import numpy as np

from pdcal.core.arrays import is_run_end, is_run_start, mask_of
from pdcal.core.problems import Problem
from pdcal.models.data import ModelData

_TOLERANCE = 0.05


def carried_catch_up(data: ModelData) -> list[Problem]:
    """Each series' last row, where single steps within it leave the rest of it a ratio far from its own."""
    spans, rows = data.spans, data.reported
    if data.pattern is None:
        return []
    rest = spans.take(is_run_end(is_run_start(spans.series)))
    holds_rest = (rows.stop == rest.stop[rows.series]) & (rows.start < rest.start[rows.series])
    is_rest = (rows.stop == rest.stop[rows.series]) & (rows.start == rest.start[rows.series])
    is_step_before = (rows.length == 1) & (rows.stop == rest.start[rows.series])
    follows_frozen = mask_of(rows.series[is_step_before], len(data)) & ~mask_of(rows.series[is_rest], len(data))
    whole = rows.take(holds_rest & (follows_frozen & (data.solved_range.stop > rest.stop))[rows.series])
    whole = whole.take(data.pattern.total(rest.take(whole.series)) > 0)
    whole = whole.take(data.pattern.total(whole) > 0)
    rest = rest.take(whole.series)
    whole_ratio, rest_ratio = (each.values / data.pattern.total(each)[:, np.newaxis] for each in (whole, rest))
    at, columns = (np.abs(rest_ratio - whole_ratio) > _TOLERANCE * np.abs(whole_ratio)).nonzero()
    return [
        Problem(
            "catch_up_carried_on",
            whole.series[at],
            whole.row[at],
            columns=columns,
            whole=whole_ratio[at, columns],
            rest=rest_ratio[at, columns],
        )
    ]
