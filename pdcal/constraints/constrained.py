"""A fitted model inside its constraints. From the inside: forecasts, the bound at 0, windows, separate amounts."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pdcal.calendars.frequency import Frequency
from pdcal.constraints.bounds import BoundAtZero, BoundRecord
from pdcal.constraints.forecasts.extension import Extension
from pdcal.constraints.separate_amounts import SharedOut, with_sure_signs
from pdcal.constraints.windows import Stretch, solve_in_windows
from pdcal.core.arrays import Bools, Floats
from pdcal.core.problems import Problem
from pdcal.core.ranges import Ranges
from pdcal.models.base import FittedModel
from pdcal.models.data import ModelData
from pdcal.models.errors import Errors, WidenedErrors
from pdcal.models.posterior import Posterior
from pdcal.resolve.block import SeparateAmounts
from pdcal.solver.sums import Sums


class _Constrained(NamedTuple):
    posterior: Posterior
    path: Posterior
    """The same, without a ledger's separate amounts."""
    bound: BoundRecord
    problems: list[Problem]


class ConstrainedPosterior(Posterior):
    """The mean obeys the constraints. The errors and parameters are the model's own, from the reported spans.

    Each of the two is solved when it is first asked for. Without windows or forecasts they share one solve.
    Only a model with windows needs the `grid`.
    """

    def __init__(
        self,
        model: FittedModel[Any],
        data: ModelData,
        extension: Extension,
        nonnegative: bool | None,
        separate_amounts: SeparateAmounts | None,
        grid: Frequency | None = None,
        estimated: Bools | None = None,
    ) -> None:
        everything = None if separate_amounts is None else separate_amounts.everything
        super().__init__(
            data if everything is None else replace(data, spans=everything.spans, reported=everything.netted)
        )
        self.seen = data
        """What the model is given. `self.data` also has a ledger's credits and fees."""
        self._grid, self._estimated = grid, estimated
        self.model, self.extension, self._nonnegative = model, extension, nonnegative
        self._separate_amounts = separate_amounts

    @cached_property
    def unconstrained(self) -> Posterior:
        return self.model.condition(self.seen)

    @cached_property
    def _constrained(self) -> _Constrained:
        bound, plan = BoundAtZero(self.seen, self._nonnegative), self.model.plan

        def solve(stretch: Stretch) -> Posterior:
            model, data = self.model.take(stretch.series), self.extension.added_to(stretch)
            posterior = self.unconstrained if data is self.seen else model.condition(data)
            posterior.require_solution()
            return bound.apply(posterior, model, data, stretch.series)

        if plan.window is None:
            posterior = solve(Stretch.whole(self.seen))
            own_problems = posterior.problems()
        else:
            assert self._grid is not None
            scale = self.seen.weights.to_power(plan.pattern_power)
            posterior = solve_in_windows(self.seen, plan.window, self._grid, scale, solve)
            own_problems = self.unconstrained.problems()  # of whole series, as the errors are
        record, path = bound.record(), posterior
        if self._separate_amounts and self._separate_amounts.shared_out:
            posterior = SharedOut(posterior, self.seen, self._separate_amounts, self._nonnegative)
            record = with_sure_signs(record, self._separate_amounts.shared_out)
        return _Constrained(
            posterior, path, record, self.extension.problems() + bound.problems(self._estimated) + own_problems
        )

    @property
    def bound(self) -> BoundRecord:
        return self._constrained.bound

    def alone(self, series: int, column: int) -> Posterior:
        """The unconstrained posterior of one column of one series."""
        if len(self.seen) == self.seen.width == 1:
            return self.unconstrained
        pair = np.array([series]), np.array([column])
        return self.model.take(*pair).condition(self.seen.stack(*pair))

    @property
    def linear(self) -> bool:
        """Wherever the bound changed nothing."""
        return self.unconstrained.linear and not self.extension.adds_spans

    def mean(self, wanted: Ranges) -> Floats:
        return self._constrained.posterior.mean(wanted)

    def source(self, wanted: Ranges) -> Ranges | None:
        return self._constrained.posterior.source(wanted)

    def errors(self, wanted: Sums) -> Errors:
        errors, distance = self.unconstrained.errors(wanted), self.distance(wanted)
        return errors if distance is None else WidenedErrors(errors, distance)

    def distance(self, wanted: Sums) -> Floats | None:
        """From the centre of the errors to the estimates, where the model has one of its own."""
        centre = self.unconstrained.centre(wanted.pieces) if len(wanted.pieces) else None
        return None if centre is None else wanted.gather(self._constrained.path.mean(wanted.pieces) - centre)

    def covariance(self, wanted: Sums) -> Floats:
        return self.unconstrained.covariance(wanted)

    def parameters(self) -> dict[str, NDArray[Any]]:
        return self.unconstrained.parameters() | self.extension.parameters()

    def problems(self) -> list[Problem]:
        return self._constrained.problems
