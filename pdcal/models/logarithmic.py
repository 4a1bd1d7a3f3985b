"""The logarithmic variant of Cholette's fiscal-quarter paper, section 4."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from pdcal.core.arguments import require_count
from pdcal.core.arrays import Floats, changes
from pdcal.core.problems import SeriesError
from pdcal.core.spans import Spans
from pdcal.models.base import CellValues, Method, ModelData, Solution, open_spans, require_positive
from pdcal.solver.grid import GridSystem, differences
from pdcal.solver.sums import Cells

_ROUNDS = 300


@dataclass(frozen=True)
class LogDenton(Method):
    """Apply the additive variant to logarithms, which keeps the pattern's growth rates and stays above 0.

    The result is ``s * exp(z)``, where ``z`` is the smoothest path with given sums over the spans, and those
    sums are such that the result adds up to the reported values. The paper reaches that point by iterating
    its equations 4.1 to 4.3; Newton's method reaches it in a few rounds. Values must be above 0.

    Parameters
    ----------
    window : int, optional
        A revision policy, as for `Denton`.

    Examples
    --------
    >>> import pandas as pd, pdcal
    >>> stock = pd.Series([100.0, 400.0], pd.period_range("2021", periods=2, freq="Y-JUN"))
    >>> stock.calendarize(kind="stock").to_calendar_year(method=pdcal.LogDenton()).round(6).tolist()
    [200.0]
    """

    window: int | None = None
    _is_linear = False
    _name = "log"
    _least_squares = False

    def __post_init__(self) -> None:
        if self.window is not None:
            require_count("window", self.window, 3)

    def _solve(self, data: ModelData) -> Solution:
        require_positive(data, self._name)
        spans, cells = open_spans(data.spans, data.weights), data.cells()
        wrong = (spans.values <= 0).any(axis=1)
        if wrong.any():
            reason = (
                f"method={self._name!r} needs values above 0, but this one (less any rows inside it) is not. "
                "Use method='proportional'."
            )
            raise SeriesError(reason, spans.series[wrong], spans.row[wrong])
        pattern = data.weights.at(cells.series, cells.position)
        columns = [
            self._iterate(cells, pattern, replace(spans, values=column[:, np.newaxis])) for column in spans.values.T
        ]
        return CellValues(cells, np.hstack(columns))

    def _iterate(self, cells: Cells, pattern: Floats, spans: Spans) -> Floats:
        """Newton's method on log(sum of the result over a span) = log(value), for one column."""
        model, flat = differences(cells, (1.0, -1.0)), np.ones(len(cells))
        values, length = spans.values, spans.length[:, np.newaxis].astype(float)
        relative = None if spans.variance is None else spans.variance / values[:, 0] ** 2
        # Equation 4.2: start from each span's proportional discrepancy.
        start = np.log(values / cells.sums(pattern[:, np.newaxis], spans)) * length
        slack = None if relative is None else relative * spans.length**2
        z = GridSystem(cells, model, spans, flat, slack).solve(start)
        moved = np.full(len(cells.solved_range), np.inf)
        for _ in range(_ROUNDS):
            result = pattern[:, np.newaxis] * np.exp(np.clip(z, -300, 300))
            if moved.max() < 1e-8:  # the totals then miss by about the step's square
                return result
            totals = cells.sums(result, spans)
            slack = None if relative is None else relative * totals[:, 0] ** 2
            system = GridSystem(cells, model, spans, result[:, 0], slack, spread=None if self._least_squares else flat)
            step = system.solve(cells.sums(result * z, spans) + totals * np.log(values / totals)) - z
            moved = np.maximum.reduceat(np.abs(step[:, 0]), changes(cells.series).nonzero()[0])
            z += step / np.maximum(moved / 2, 1)[cells.series, np.newaxis]
        reason = f"method={self._name!r} finds no positive series with these totals. Use method='proportional'."
        raise SeriesError(reason, (~(moved < 1e-8)).nonzero()[0])
