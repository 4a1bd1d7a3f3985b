"""The one shift of level that most improves a regression, such as a new boiler makes in a meter's bills.

Multiply the values before a span by g, and the squared residuals are `A g**2 + 2 B g + C`. So the g with the least of
them, beside the square of the new total, has a closed form. Running sums give it for every span at once.
"""

from __future__ import annotations

import numpy as np

from pdcal.core.arrays import Floats, Ints, divide, greatest, group_sums, is_run_start

_LEAST_FACTOR, _MOST_LEFT = 1.3, 0.25
"""A shift must be so large, and leave less than this share of the squared residuals. One in a steady trend does not."""
_FEWEST_AFTER, _LEAST_AFTER = 2, 0.25
"""The spans after it, and their mean beside the earlier ones' at the new level. An idle summer shows no level."""


def level_shifts(series: Ints, design: Floats, values: Floats) -> tuple[Ints, Floats]:
    """For each series: the place of its first span at the new level, and that level over the old, or 1 for no shift."""
    count, is_first = series[-1] + 1, is_run_start(series)
    # In units of their own, so that one running sum serves series of any size.
    values = divide(values, greatest(np.abs(values), series, count)[series])
    design = divide(design, group_sums(np.abs(design), series, count)[series])
    parts = np.column_stack([values**0, values, values**2, design * values[:, np.newaxis]])
    passed = parts.cumsum(axis=0) - parts
    old = passed - passed[is_first][series]
    whole = group_sums(parts, series, count)[series]
    new = whole - old
    squares = group_sums(design[:, :, np.newaxis] * design[:, np.newaxis], series, count)
    inverse = np.linalg.pinv(squares, 1e-12, hermitian=True)[series]

    def explained(one: Floats, other: Floats) -> Floats:
        return np.einsum("si,sij,sj->s", one, inverse, other)

    a = old[:, 2] - explained(old[:, 3:], old[:, 3:])
    b = -explained(old[:, 3:], new[:, 3:])
    c = new[:, 2] - explained(new[:, 3:], new[:, 3:])
    g = divide(c * old[:, 1] - b * new[:, 1], a * new[:, 1] - b * old[:, 1], 1).clip(1e-4, 1e4)
    plain = a + 2 * b + c

    def share_left(squares: Floats, total: Floats) -> Floats:
        return (
            (squares + 1e-7 * total**2) * divide(whole[:, 1], total, 1) ** 2 / (plain + 1e-7 * whole[:, 1] ** 2 + 1e-99)
        )

    left = share_left(a * g**2 + 2 * b * g + c, g * old[:, 1] + new[:, 1])
    is_shown = divide(new[:, 1] * old[:, 0], g * old[:, 1] * new[:, 0]) > _LEAST_AFTER
    left[(new[:, 0] < _FEWEST_AFTER) | ~is_shown] = np.inf
    best = np.lexsort((left.round(6), series))[is_first]

    # One wild span is no shift, although moving it with all those before it would help too.
    residuals = values - explained(design, whole[:, 3:])
    alone = residuals / (1 - explained(design, design)).clip(1e-6)
    without_one = np.minimum.reduceat(share_left(plain - residuals * alone, whole[:, 1] - alone), is_first.nonzero()[0])
    is_shift = (left[best] < np.minimum(_MOST_LEFT, 2 * without_one)) & (np.maximum(g, 1 / g)[best] > _LEAST_FACTOR)
    return best, np.where(is_shift, g[best], 1)
