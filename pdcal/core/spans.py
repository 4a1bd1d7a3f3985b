"""`Spans`: the long table of figures, each with its series and its days."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import sparse

from pdcal.core.arrays import Bools, Floats, Ints, Selection
from pdcal.core.problems import Problem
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
        estimated = None if self.estimated is None else np.bincount(owner, self.estimated[term], len(like)) > 0
        terms = None
        if self.terms is not None:
            terms = sparse.csr_array((weight, (owner, term)), shape=(len(like), len(self))) @ self.terms
        return replace(like, value=value.astype(float, copy=False), estimated=estimated, terms=terms)

    def problem(self, code: str, which: Selection = slice(None), **data: Any) -> Problem:
        """A problem with some of the figures. An array in `data` has an entry for every figure."""
        chosen = {name: own[which] if isinstance(own, np.ndarray) else own for name, own in data.items()}
        return Problem(code, self.series[which], self.row[which], **chosen)
