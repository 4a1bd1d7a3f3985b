"""A pattern that changes sign. No result is then in proportion to it, so the pattern's own size comes to matter."""

from __future__ import annotations

import numpy as np

from pdcal.core.arrays import mask_of
from pdcal.core.problems import Problem
from pdcal.engine.solution import Solution


def pattern_of_both_signs(solution: Solution) -> list[Problem]:
    """A user who names the method has chosen that, but may not expect the bound at 0 to bend the whole path."""
    chunk, data = solution.chunk, solution.data
    if not data.weights.has_negatives or chunk.method.plan.pattern_power == 0 or chunk.followed is not None:
        return []
    series, cell = data.solved_range.cells()
    changes_sign = data.has_negative_weights() & mask_of(series[data.weights.at(series, cell) > 0], len(data))
    is_doubtful = chunk.bound.changed | (not chunk.method.was_named)
    series, columns = (changes_sign[:, np.newaxis] & is_doubtful).nonzero()
    return [Problem("pattern_changes_sign", series, columns=columns)]
