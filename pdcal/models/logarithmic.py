"""The logarithmic variant of Cholette's fiscal-quarter paper, section 4."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from pdcal.core.arrays import Bools, Floats
from pdcal.core.totals import Totals
from pdcal.models.base import ModelWithoutParams, Params, Plan
from pdcal.models.data import ModelData
from pdcal.models.log_posterior import Logarithms, LogPosterior, relative_variance
from pdcal.models.pattern_checks import open_spans, refuse_negative_pattern
from pdcal.models.posterior import Posterior
from pdcal.models.revision_policy import check_window, with_window
from pdcal.models.value_checks import refuse_not_positive
from pdcal.solver.differences import differences
from pdcal.solver.grid import GridSystem
from pdcal.solver.sums import Cells

_ROUNDS = 300


@dataclass(frozen=True)
class LogDenton(ModelWithoutParams):
    """Apply the additive variant to logarithms, which keeps the pattern's growth rates and stays above 0.

    The result is ``s * exp(z)``, where ``z`` is the smoothest path with given sums over the spans, and those
    sums are such that the result adds up to the reported values. The paper reaches that point by iterating
    its equations 4.1 to 4.3; Newton's method reaches it in a few rounds. Values must be above 0.

    Standard errors take ``z`` for a random walk, and ``params["sigma"]`` is the size of its steps.

    Parameters
    ----------
    window : int, optional
        A revision policy, as for `Denton`.
    linked : bool, default True
        False estimates each moving window on its own, as section 5.2 of the paper does; see `Denton`.

    Examples
    --------
    >>> import pandas as pd, pdcal
    >>> stock = pd.Series([100.0, 400.0], pd.period_range("2021", periods=2, freq="Y-JUN"))
    >>> stock.calendarize(kind="stock").to_calendar_year(method=pdcal.LogDenton()).round(6).tolist()
    [200.0]
    """

    window: int | None = None
    linked: bool = True
    _name = "log"

    def __post_init__(self) -> None:
        check_window(self.window, self.linked)

    def plan(self) -> Plan:
        return with_window(Plan(shares_columns=True), self.window, self.linked, links=1)

    def condition(self, data: ModelData, params: Params) -> Posterior:
        refuse_negative_pattern(data, self._name)
        spans, cells = open_spans(data.spans, data.weights), data.cells()
        refuse_not_positive(spans, f"method={self._name!r}")
        pattern = data.weights.at(cells.series, cells.position)
        columns = [replace(spans, values=spans.values[:, [column]]) for column in range(data.width)]

        def iterate() -> list[Logarithms]:
            return [Logarithms(*self._logarithms(cells, pattern, column)) for column in columns]

        return LogPosterior(replace(data, spans=spans), cells, pattern, iterate, self._name)

    def _spread(self, result: Floats) -> Floats | None:
        """How a span's multiplier acts on its cells: evenly, since the variant is additive in the logarithms."""
        return np.ones(len(result))

    def _logarithms(self, cells: Cells, pattern: Floats, spans: Totals) -> tuple[Floats, Bools]:
        """`z` by Newton's method on log(sum of the result over a span) = log(value), and which series converged.

        Each series stops on its own, so that its result does not depend on the others.
        """
        model, values = differences(cells), spans.values
        relative = relative_variance(spans)
        z = first_guess(cells, pattern, spans)
        converged, running = np.zeros(len(cells.first), dtype=bool), np.ones(len(cells.first), dtype=bool)
        steps: list[Floats] = []
        while running.any() and len(steps) < _ROUNDS:
            result = pattern[:, np.newaxis] * np.exp(np.clip(z, -300, 300))
            totals = cells.sums(result, spans)
            variance = None if relative is None else relative * totals[:, 0] ** 2
            system = GridSystem(cells, model, spans, result[:, 0], variance, spread=self._spread(result[:, 0]))
            step = system.solve(cells.sums(result * z, spans) + totals * np.log(values / totals)) - z
            steps.append(np.maximum.reduceat(np.abs(step[:, 0]), cells.first))
            z += step * (running / np.maximum(steps[-1] / 2, 1))[cells.series, np.newaxis]
            converged |= running & (steps[-1] < 1e-8)  # the totals then miss by about the step's square
            running &= ~converged & ~self._gives_up(steps)
        return z, converged

    def _gives_up(self, steps: list[Floats]) -> Bools:
        """For each series, given its largest step in each round so far."""
        return np.zeros(len(steps[-1]), dtype=bool)


def first_guess(cells: Cells, pattern: Floats, spans: Totals) -> Floats:
    """Equation 4.2: the smoothest `z` whose mean over each span is the logarithm of its proportional discrepancy."""
    relative, length = relative_variance(spans), spans.length.astype(float)
    sums = np.log(spans.values / cells.sums(pattern[:, np.newaxis], spans)) * length[:, np.newaxis]
    variance = None if relative is None else relative * length**2
    return GridSystem(cells, differences(cells), spans, np.ones(len(cells)), variance).solve(sums)
