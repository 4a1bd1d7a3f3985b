"""`Spans`: the long table of figures, each with its series and its days."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
from scipy import sparse

from pdcal.core.arrays import Bools, Floats, Ints, Selection
from pdcal.core.problems import Problem, SeriesError
from pdcal.core.ranges import Ranges


@dataclass(frozen=True)
class Spans(Ranges):
    """Figures sorted by series, start and stop. No value is missing."""

    value: Floats
    row: Ints
    """The position in the user's table of the row that each figure came from."""
    estimated: Bools | None = None
    """Which figures are estimates, or rest on one. None if no row is."""
    variance: Floats | None = None
    """The error variance of each value, 0 where it must be met exactly. None when all must."""
    terms: sparse.csr_array | None = None
    """Once `traced`: what each value takes of each of the user's rows."""
    is_forecast: Bools | None = None
    """Which figures are the extra spans of `forecast=`, or rest on one. None if none is."""

    @property
    def binds(self) -> Bools:
        """Which values must be met exactly."""
        return np.ones(len(self), dtype=bool) if self.variance is None else self.variance == 0

    def binding(self) -> Spans:
        return self if self.variance is None else self.take(self.variance == 0)

    def marked(self, flag: Literal["estimated", "is_forecast"]) -> Bools:
        own = getattr(self, flag)
        return np.zeros(len(self), dtype=bool) if own is None else own

    def require(self, holds: Bools, code: str, **data: Any) -> None:
        """Refuse the series of the figures for which something does not hold."""
        if not holds.all():
            raise SeriesError(self.problem(code, ~holds, **data))

    def traced(self, row_count: int) -> Spans:
        """From here on, keep track of how the values are combined."""
        entries = np.ones(len(self)), (np.arange(len(self)), self.row)
        return replace(self, terms=sparse.csr_array(entries, shape=(len(self), row_count)))

    def combined(self, like: Spans, owner: Ints, term: Ints, weight: Floats | None = None) -> Spans:
        """Spans with the days and rows of `like`, each a weighted sum of some of these.

        Entry i adds `weight[i]` times the span `term[i]` to the new span `owner[i]`.
        """
        weight = np.ones(len(term)) if weight is None else weight
        value = np.bincount(owner, weight * self.value[term], len(like))
        estimated, is_forecast = (
            None if flag is None else np.bincount(owner, flag[term], len(like)) > 0
            for flag in (self.estimated, self.is_forecast)
        )
        terms = None
        if self.terms is not None:
            terms = sparse.csr_array((weight, (owner, term)), shape=(len(like), len(self))) @ self.terms
        return replace(
            like, value=value.astype(float, copy=False), estimated=estimated, terms=terms, is_forecast=is_forecast
        )

    def problem(self, code: str, which: Selection = slice(None), **data: Any) -> Problem:
        """A problem with some of the figures. An array in `data` has an entry for every figure."""
        return Problem(code, self.series, self.row, **data).take(which)
