"""The linear X-11 filters applied to one projection, with their errors (McElroy and Monsell, section 3).

The filters run on the series less its regression effects, which then join the component that they belong to. All here
is in the model's own terms, which may be logarithms.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy import sparse, special

from pdcal.adjustment.x11 import Filters, x11_filters
from pdcal.calendars.frequency import MONTH, Frequency
from pdcal.core.arrays import Floats, Ints, mask_of
from pdcal.core.problems import Problem, SeriesError, refuse
from pdcal.core.ranges import Ranges
from pdcal.engine.fit import Fit
from pdcal.models.arima.model import Arima, ArimaPosterior
from pdcal.models.base import Model, ModelData, Params, Plan
from pdcal.models.linear import GridPosterior
from pdcal.patterns.effects import Effect, Outlier
from pdcal.solver.determined import determined

_YEARS_SHOWN = 3
"""How far the plot shows the projection on either side of the data."""

_WEIGHTS_AT_ONCE = 3_000_000
_CHANGES = ["adjusted", "trend", "std_error", "trend_std_error"]


@dataclass(frozen=True)
class AdjustmentModel(Model):
    """An ARIMA model whose projection reaches far enough either side of the data for the symmetric filters."""

    arima: Arima
    henderson: int
    seasonal: tuple[int, int]
    quarters: Frequency | None = None
    """The quarters to adjust, even of series that are modelled in months. By default the model's own grid is."""

    def steps_per_year(self, data: ModelData) -> int:
        return round(data.grid.per_year) if self.quarters is None else 4

    def filters(self, data: ModelData) -> Filters:
        return x11_filters(self.steps_per_year(data), self.henderson, self.seasonal)

    def margin(self, data: ModelData) -> int:
        """In steps of the adjustment."""
        return max(len(self.filters(data).seasonal) // 2, _YEARS_SHOWN * self.steps_per_year(data))

    def plan(self) -> Plan:
        plan = replace(self.arima.plan(), is_unit_free=False)  # the filters read the projection itself
        return plan if self.quarters is None else replace(plan, grids=(self.quarters, MONTH))

    def fit(self, data: ModelData) -> Params:
        refuse("too_short_to_adjust", (data.solved.length < 5) & (self.quarters is not None and data.grid == MONTH))
        try:
            return self.arima.fit(data)
        except SeriesError as error:
            too_coarse = error.problem.code == "too_coarse_for_arima"
            if too_coarse and self.quarters is not None and data.grid.per_year == 12:
                raise SeriesError(
                    Problem("too_few_single_months", data.solved.series, grid=self.quarters.name)
                ) from error
            raise

    def condition(self, data: ModelData, params: Params) -> ArimaPosterior:
        cells_per_step = round(data.grid.per_year) // self.steps_per_year(data)
        return self.arima.condition(data, params, self.margin(data) * cells_per_step)


class AdjustedSeries:
    """One series' components, and all that must be kept to project it again. It is small, and pickles.

    A *step* is one cell, or a quarter of monthly cells. The series' own steps are those whose cells all lie in its
    solved range, and the projection has a margin of more on either side.
    """

    def __init__(self, fit: Fit, model: AdjustmentModel) -> None:
        data = fit.data
        self.model = model
        self.frequency = model.quarters or data.grid
        self._data = data
        self._params = fit.params
        self._totals = fit.totals(data.solved.single_cells())

        touched = self.frequency.period_of(data.grid.first_day(np.append(data.solved.start, data.solved.stop - 1)))
        days = Ranges(np.zeros_like(touched), self.frequency.first_day(touched), self.frequency.first_day(touched + 1))
        ends = data.kind.cells(days, data.grid)
        cut_short = (ends.start < data.solved.start) | (ends.stop > data.solved.stop)
        margin = model.margin(data)
        self._periods = np.arange(touched[0] + cut_short[0] - margin, touched[1] - cut_short[1] + margin + 1)
        """The number that pandas gives to each step."""
        self.own = np.arange(margin, len(self._periods) - margin)
        # By counting, since a long filter reaches years that have no dates.
        start = ends.start[0] + (self._periods - touched[0]) * (self.frequency.length // data.grid.length)
        self.cells = Ranges(np.zeros_like(start), start, start + ends.length[0])
        """Those that each step's value describes: as many for every step, and only one for a stock."""
        self.divisor = 1 if data.kind.adds_up else ends.length[0]
        """What turns the total of a step's cells into its value."""
        self.components = self._components(fit)

    def _components(self, fit: Fit) -> pd.DataFrame:
        """They have the projection beside them, for some years either side."""
        assert isinstance(fit.unconstrained, ArimaPosterior)
        # Beyond the data, regressors need not be known, so only a model without them is projected there.
        beyond = 0 if self._data.regressors else _YEARS_SHOWN * self.model.steps_per_year(self._data)
        shown = np.arange(self.own[0] - beyond, self.own[-1] + beyond + 1)
        signals = {"seasonal": self.own, "adjusted": self.own, "trend": self.own, "projection": shown}
        found = self._estimate(fit.unconstrained, signals, lag=0)
        remove = np.divide if self.model.arima.log else np.subtract
        found["irregular"] = remove(found["adjusted"], found["trend"])
        found["series"] = np.full(len(self._periods), np.nan)
        found["series"][self.own] = fit.totals(self.cells.take(self.own)) / self.divisor
        reported = mask_of(determined(self._data.spans, self.cells.take(shown))[0], len(shown))
        found["projection_std_error"][shown[reported]] = 0
        return self._labelled(found, shown).assign(reported=reported)

    def changes(self, lag: int) -> pd.DataFrame:
        """The differences over `lag` steps, or for a model of logarithms the rates of growth."""
        if lag >= len(self.own):
            return pd.DataFrame(np.nan, self.frequency.labels(self._periods[self.own]), _CHANGES)
        signals = dict.fromkeys(["adjusted", "trend"], self.own[lag:])
        found = self._estimate(self.model.condition(self._data, self._params), signals, lag)
        if self.model.arima.log:
            found |= {name: found[name] - 1 for name in signals}
        return self._labelled(found, self.own)

    def _labelled(self, columns: dict[str, Floats], steps: Ints) -> pd.DataFrame:
        return pd.DataFrame(columns).take(steps).set_axis(self.frequency.labels(self._periods[steps]))

    def _estimate(self, posterior: GridPosterior, signals: dict[str, Ints], lag: int) -> dict[str, Floats]:
        """Each signal and its standard error, with NaN at the other steps. Logarithms are undone."""
        fitted = _Projection(self, posterior, self._totals)
        values = fitted.values(signals, lag)

        def mean_squares(rival: GridPosterior) -> Floats:
            other = _Projection(self, rival, rival.mean(rival.data.solved.single_cells()))
            return other.variances(signals, lag) + (other.values(signals, lag) - values) ** 2

        errors = np.sqrt(
            fitted.variances(signals, lag)
            if posterior.rivals is None
            else posterior.averaged(mean_squares, np.zeros(1, dtype=np.int64))
        )
        if self.model.arima.log:
            values = np.exp(values)
            errors *= values
        is_wanted = np.array([mask_of(steps, len(self._periods)) for steps in signals.values()])
        found = np.full((2, *is_wanted.shape), np.nan)
        found[:, is_wanted] = values, errors
        of_errors = ["std_error" if name == "adjusted" else f"{name}_std_error" for name in signals]
        return dict(zip([*signals, *of_errors], np.concatenate(found), strict=True))


class _Projection:
    """The series as one set of coefficients fills it in and extends it.

    A *signal* is a component at some steps or, with a lag above 0, its change over so many steps. Those are rows of the
    matrix I in Theorem 2. The results for several signals lie end to end.
    """

    def __init__(self, series: AdjustedSeries, posterior: GridPosterior, totals: Floats) -> None:
        """`totals` are the result's, for each cell of the solved range."""
        model = series.model
        self._series = series
        self._grid = posterior
        self._log = model.arima.log
        self._filters = model.filters(posterior.data)._asdict() | {"projection": np.ones(1)}
        self._roles = np.array([_role_of(regressor) for regressor in model.plan().regressors.values()], dtype=str)
        self._residuals = posterior.residual_path.copy()
        if self._log:  # the series was scaled within each span, so that its total holds
            solved = posterior.cells.index(*posterior.data.solved.cells())
            self._residuals[solved] = np.log(totals) - posterior.line[solved]
        cells = series.cells.single_cells()
        self._places = posterior.cells.index(cells.series, cells.start).reshape(len(series.cells), -1)
        """A row for each step, with the places of its cells."""

    def _design_of(self, component: str) -> Floats:
        """With zeros for the regressors whose effects are no part of the component."""
        if component == "projection":
            return self._grid.design
        belongs = self._roles != "seasonal" if component == "adjusted" else self._roles == component
        return np.where(belongs, self._grid.design, 0.0)

    def _by_step(self, of_cells: Floats) -> Floats:
        if self._log:
            return special.logsumexp(of_cells[self._places], axis=1) - np.log(self._series.divisor)
        return of_cells[self._places].sum(axis=1) / self._series.divisor

    def values(self, signals: dict[str, Ints], lag: int) -> Floats:
        cleaned = self._by_step(self._residuals)
        found = {}
        for name in "projection", "seasonal", "trend":
            with_effects = self._by_step(self._residuals + self._design_of(name) @ self._grid.gls.coefficients[0])
            weights = self._filters[name]
            found[name] = np.pad(np.convolve(cleaned, weights, "valid"), len(weights) // 2) + (with_effects - cleaned)
        if self._log:
            # As in X-13's multiplicative mode, a year's factors average 1. Logarithms averaging 0 would lose amounts.
            own = self._series.own
            years = pd.Series(np.exp(found["seasonal"][own])).rolling(
                round(self._series.frequency.per_year), center=True
            )
            level = np.log(years.mean().bfill().ffill().fillna(1))
            found["seasonal"][own] -= level
            found["trend"][own] += level
        found["adjusted"] = found["projection"] - found["seasonal"]
        return np.concatenate(
            [found[name][steps] - (found[name][steps - lag] if lag else 0) for name, steps in signals.items()]
        )

    def variances(self, signals: dict[str, Ints], lag: int) -> Floats:
        """The signals share each solve, which takes some steps of a long series at a time."""
        # The logarithm of a sum moves as the mean logarithm does (section 2.3 of the paper).
        width = self._places.shape[1]
        shares = np.ones(width) / (width if self._log else self._series.divisor)
        to_steps = _sliding(shares, self._places[:, 0], len(self._grid.cells))

        def rows(name: str, steps: Ints) -> tuple[sparse.csr_array, Floats]:
            """A signal as weights on the steps' residuals, and on the regression's coefficients."""
            weights = self._filters[name]
            design = to_steps @ self._design_of(name)
            first = steps - len(weights) // 2
            matrix = _sliding(weights, first, len(design))
            if not lag:
                return matrix, design[steps]
            return matrix - _sliding(weights, first - lag, len(design)), design[steps] - design[steps - lag]

        length = len(self._filters["trend"])
        count = len(self._series.own)
        entries = len(signals) * count * (length + min(lag, length)) * width
        batch_count = min(math.ceil(entries / _WEIGHTS_AT_ONCE), count)
        batches = []
        for steps in zip(*(np.array_split(own, batch_count) for own in signals.values()), strict=True):
            of_steps, of_coefficients = zip(*map(rows, signals, steps), strict=True)
            of_residuals = sparse.csr_array(sparse.vstack(of_steps) @ to_steps)
            series = np.zeros(of_residuals.shape[0], dtype=np.int64)
            errors = self._grid.errors_of(of_residuals, np.vstack(of_coefficients), series)
            batches.append(np.split(errors.std**2, np.cumsum([len(own) for own in steps[:-1]])))
        return np.concatenate([part for of_one_signal in zip(*batches, strict=True) for part in of_one_signal])


def _role_of(regressor: object) -> str:
    """The component that its effect joins. None is the constant."""
    match regressor:
        case None | Outlier("LS"):
            return "trend"
        case Outlier():
            return "irregular"
    return "seasonal" if isinstance(regressor, Effect) else "irregular"


def _sliding(weights: Floats, first: Ints, size: int) -> sparse.csr_array:
    """A matrix of `size` columns, whose rows each hold the weights from their `first` column on."""
    columns = np.add.outer(first, np.arange(len(weights)))
    first_entry = np.arange(len(first) + 1) * len(weights)
    return sparse.csr_array((np.tile(weights, len(first)), columns.ravel(), first_entry), shape=(len(first), size))
