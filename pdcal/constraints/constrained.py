"""A fitted model inside its constraints: moving windows, around the bound at 0, around forecasts."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pdcal.constraints.bounds import BoundAtZero
from pdcal.constraints.forecasts.extension import Extension
from pdcal.constraints.windows import Stretch, solve_in_windows
from pdcal.core.arrays import Floats
from pdcal.core.problems import Problem
from pdcal.core.ranges import Ranges
from pdcal.models.base import FittedModel
from pdcal.models.data import ModelData
from pdcal.models.errors import Errors
from pdcal.models.posterior import Posterior
from pdcal.solver.sums import Sums


class ConstrainedPosterior(Posterior):
    """The mean obeys the constraints. The errors and parameters are the model's own, from the reported spans."""

    def __init__(
        self, model: FittedModel[Any], data: ModelData, extension: Extension, nonnegative: bool | None
    ) -> None:
        super().__init__(data)
        self.model, self.extension, self.bound = model, extension, BoundAtZero(data, nonnegative)
        window = model.plan.window
        if window is None:
            self._constrained = self._solve(Stretch.whole(data))
        else:
            scale = data.weights.to_power(model.plan.pattern_power)
            self._constrained = solve_in_windows(data, window, scale, self._solve)
        self._problems = extension.problems() + self.bound.problems() + self._constrained.problems()

    def _solve(self, stretch: Stretch) -> Posterior:
        model, data = self.model.take(stretch.series), self.extension.added_to(stretch)
        self._before_bound = model.condition(data)
        return self.bound.apply(self._before_bound, model, data, stretch.series)

    @cached_property
    def unconstrained(self) -> Posterior:
        """With no window and no forecast, this is the posterior that the bound started from."""
        if self.model.plan.window is None and not self.extension.adds_spans:
            return self._before_bound
        return self.model.condition(self.data)

    def alone(self, series: int, column: int) -> Posterior:
        """The same for one column of one series."""
        if len(self.data) == self.data.width == 1:
            return self.unconstrained
        chosen = np.array([series])
        return self.model.take(chosen).condition(self.data.stack(chosen, np.array([column])))

    @property
    def linear(self) -> bool:
        """Wherever the bound changed nothing."""
        return self.unconstrained.linear and not self.extension.adds_spans

    def mean(self, wanted: Ranges) -> Floats:
        return self._constrained.mean(wanted)

    def errors(self, wanted: Sums) -> Errors:
        return self.unconstrained.errors(wanted)

    def covariance(self, wanted: Sums) -> Floats:
        return self.unconstrained.covariance(wanted)

    def parameters(self) -> dict[str, NDArray[Any]]:
        return self.unconstrained.parameters()

    def problems(self) -> list[Problem]:
        return self._problems
