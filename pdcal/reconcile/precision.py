"""How far each linked series gives way: in proportion to its error variance, as far as its spans show that.

A cell's variance is its size times its series' factor. With nothing to go by, all the factors are 1.
"""

from __future__ import annotations

from functools import partial

import numpy as np

from pdcal.core.arrays import Bools, Floats, Ints, divide
from pdcal.core.spans import Spans
from pdcal.reconcile.conditions import Conditions

_LEAST = 1e-4
"""Beside the group's mean. Even a flat series must move where no other can."""
_BY_CHANCE = 3
"""Over the number of surprises, this is about the squared logarithm of the factor that a series gets by chance."""


def variance_factors(
    surprises: Spans, spans: Spans, cells: Spans, equations: Conditions, group: Ints, is_bare: Bools
) -> Floats:
    """For each series. One `is_bare` if it has neither a pattern nor a regression, so that its season is unknown."""
    add_up = partial(np.bincount, minlength=len(group))
    shown = add_up(surprises.series)
    size = divide(add_up(spans.series, np.abs(spans.value)), add_up(spans.series))
    own = size * divide(add_up(surprises.series, divide(surprises.value, size[surprises.series]) ** 2), shown)
    usual = divide(add_up(group, own * (shown > 1)), add_up(group, shown > 1))[group]
    logs = np.log(divide(own, usual, 1).clip(_LEAST)) * (shown > 1)
    logs *= (1 - divide(_BY_CHANCE, shown * logs**2)).clip(0)
    # Bare series share most of their surprises, such as a December, and errors that go together add up by their sizes.
    factors = np.exp(logs / (1 + is_bare))

    # Where the equations miss by more than that explains, the cause is a season, which goes with size. Cells beyond
    # the spans depend on the target, so they have no say.
    equations = equations.take(abs(equations.matrix) @ (1.0 * ~spans.observed_range().meets(cells)) == 0)
    head = cells.series[equations.matrix.indices[equations.matrix.indptr[:-1]]]
    sizes = divide(np.abs(cells.value), usual[cells.series]) * ~cells.is_among(spans)
    missed = add_up(group[head], divide(equations.misses(cells.value), usual[head]) ** 2)
    explained, bare = (
        add_up(group[head], equations.matrix.power(2) @ (sizes * by[cells.series])) for by in (factors, is_bare)
    )
    return factors + is_bare * divide(missed - explained, bare).clip(0)[group]
