"""The covariance of an AR(1)'s weighted sums over spans that do not overlap, as a system of three unknowns a span.

Between spans i < j it is `tail[i] * rho**(the steps between them) * head[j]`. So its product with a vector x is
`own * x`, plus a running sum c that carries the earlier spans forward, plus one, b, that carries the later ones back:

    [ own  H   T' ] [ x ]   [ totals ]
    [ H'   0   R' ] [ c ] = [ 0      ]
    [ T    R   0  ] [ b ]   [ 0      ]

T has the tails, H has the heads, and R takes `c[j]` from the decayed `c[j-1]`. As det(R) is 1 or -1, the whole has the
covariance's determinant but for its sign.
"""

from __future__ import annotations

import numpy as np
from scipy import sparse

from pdcal.core.arrays import Floats, is_run_end, is_run_start
from pdcal.core.totals import Totals
from pdcal.solver.linear import SparseLU, recurrence
from pdcal.solver.weights import Weights


class WeightedSpans:
    """What does not depend on rho. Every span has some weight."""

    def __init__(self, spans: Totals, weights: Weights) -> None:
        self.spans, self.pattern_total = spans, weights.total(spans)
        span, position = spans.cells()
        self._series, self._opens = spans.series[span], is_run_start(span)
        self._shares = weights.at(self._series, position) / self.pattern_total[span]

    def moments(self, rho: Floats) -> tuple[Floats, Floats, Floats]:
        """For each span's weighted mean: its variance, and its covariances with the span's first and last cells."""
        shares, first, last = self._shares, self._opens, is_run_end(self._opens)
        of_cell = rho[self._series]
        forward = recurrence(np.where(first, 0.0, of_cell), shares)
        backward = recurrence(np.where(last, 0.0, of_cell)[::-1], shares[::-1])[::-1]
        return np.add.reduceat(shares * (2 * forward - shares), first.nonzero()[0]), backward[first], forward[last]


class SpanSystem:
    """Serves `Gls` as a `GridSystem` does, where the cells are not wanted. The AR(1) has variance 1."""

    def __init__(self, weighted: WeightedSpans, rho: Floats) -> None:
        spans, count = weighted.spans, len(weighted.spans)
        self._series, self._pattern_total = spans.series, weighted.pattern_total
        own, head, tail = weighted.moments(rho)
        if spans.variance is not None:
            own = own + spans.variance / self._pattern_total**2
        later = (~is_run_start(spans.series)).nonzero()[0]
        of_later, previous_last = rho[spans.series[later]], spans.stop[later - 1] - 1
        x, carried, back = np.arange(3 * count).reshape(3, count)
        entries = [
            (x, x, own / 2),  # the transpose adds the other half
            (x[later], carried[later - 1], head[later] * of_later ** (spans.start[later] - previous_last)),
            (back, x, tail),
            (back, carried, -np.ones(count)),
            (back[later], carried[later - 1], of_later ** (spans.stop[later] - 1 - previous_last)),
        ]
        row, column, value = (np.concatenate(part) for part in zip(*entries, strict=True))
        where = np.append(row, column), np.append(column, row)
        self._factors = SparseLU(sparse.csc_array((np.tile(value, 2), where), shape=(3 * count, 3 * count)))

    def solve_with_multipliers(self, totals: Floats) -> tuple[Floats, Floats]:
        """The totals, which stand in for a path, and their product with the inverse of their covariance."""
        scale = self._pattern_total[:, np.newaxis]
        right = np.pad(totals / scale, ((0, 2 * len(totals)), (0, 0)))
        return totals, self._factors.solve(right)[: len(totals)] / scale

    def log_determinants(self) -> Floats:
        scaling = 2 * np.bincount(self._series, np.log(self._pattern_total))
        return self._factors.log_determinants(self._series) + scaling
