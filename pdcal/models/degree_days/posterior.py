"""Each day's use, given the bills and the chosen terms, bases and noise."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pdcal.core.arrays import Bools, Floats, mask_of
from pdcal.core.problems import Problem
from pdcal.core.ranges import Ranges
from pdcal.models.data import ModelData
from pdcal.models.degree_days.averaging import MeanSquaredErrors
from pdcal.models.degree_days.choice import DegreeDaysParams, Search, as_bases
from pdcal.models.degree_days.meters import Meters, terms
from pdcal.models.errors import Errors, StudentErrors, noise_variance
from pdcal.models.posterior import CellPosterior, Posterior, Residuals
from pdcal.solver.autoregressive import AutoregressiveSums, Noise, Segments
from pdcal.solver.sums import Sums
from pdcal.solver.weights import Weights

_MODELS = np.array(["base load", "base load + heating", "base load + cooling", "base load + heating + cooling"], object)


class DegreeDaysPosterior(Posterior):
    """The base load and slopes come from the actual bills alone: an estimate or a forecast moves only the noise."""

    def __init__(self, data: ModelData, search: Search, params: DegreeDaysParams) -> None:
        super().__init__(data)
        self._search, self._params, self._bases = search, params, as_bases(params.bases)
        self._meters = meters = Meters(data, search.unit)
        self._noise, self._noise_weights = Noise(*params.noise.T), params.noise_weights(meters)
        self._system = AutoregressiveSums(meters.segments, self._noise_weights, self._noise)
        self._kept = ~np.isnan(params.bases)
        self._degrees_of_freedom = meters.bill_count - 1 - self._kept.sum(axis=1)

        design = meters.design(self._bases)
        products = meters.products(self._system.solve(design), np.hstack([design, meters.values]))
        products[:, [1, 2], [1, 2]] += ~self._kept  # which gives a dropped term a slope of 0
        self._coefficients = np.linalg.solve(products[:, :, :3], products[:, :, 3:])
        """By meter, term and column, in the units of `meters`."""
        self._residuals = meters.values - np.einsum("bt,btc->bc", design, self._coefficients[meters.bills.series])

    @property
    def linear(self) -> bool:
        return True

    @cached_property
    def _days(self) -> Floats:
        meters, system = self._meters, self._system
        cells, spans = meters.cells, meters.spans
        line = np.einsum("td,dtc->dc", meters.daily(self._bases) * meters.pattern, self._coefficients[cells.series])
        if len(spans) > len(meters.bills):
            system = AutoregressiveSums(Segments(cells, spans), self._noise_weights, self._noise)
        residuals = spans.values / meters.value_unit[spans.series] - cells.sums(line, spans)
        return (line + system.path(residuals)) * meters.value_unit[cells.series]

    def mean(self, wanted: Ranges) -> Floats:
        return self._meters.cells.sums(self._days, wanted)

    def _squared_errors(self, wanted: Sums) -> MeanSquaredErrors:
        estimates = wanted.gather(self.mean(wanted.pieces)) / self._meters.value_unit[wanted.series]
        return MeanSquaredErrors(self._meters, self._search, self._noise_weights, wanted, estimates[:, 0])

    @property
    def _error_unit(self) -> Floats:
        """One bill says nothing of the noise."""
        return np.where(self._degrees_of_freedom > 0, np.abs(self._meters.value_unit[:, 0]), np.nan)

    def errors(self, wanted: Sums) -> Errors:
        std = np.sqrt(self._squared_errors(wanted).variances()) * self._error_unit[wanted.series]
        return StudentErrors(std[:, np.newaxis], self._degrees_of_freedom[wanted.series])

    def covariance(self, wanted: Sums) -> Floats:
        with np.errstate(over="ignore"):  # a square that no float can hold is infinite
            return self._squared_errors(wanted).covariance() * self._error_unit[0] * self._error_unit[0]

    @cached_property
    def _sigma(self) -> Floats:
        squares = self._meters.by_meter(self._residuals * self._system.solve(self._residuals))
        return np.sqrt(noise_variance(squares, self._degrees_of_freedom))

    @property
    def _ratio_unit(self) -> Floats:
        """Of the result over the pattern."""
        return self._meters.value_unit / self._meters.pattern_unit[:, np.newaxis]

    @property
    def _model_names(self) -> NDArray[Any]:
        has_heating, has_cooling = self._kept.T
        return _MODELS[has_heating + 2 * has_cooling]

    def parameters(self) -> dict[str, NDArray[Any]]:
        unit, (r2, cv_rmse) = self._search.unit, self._goodness_of_fit()
        base_load, heating, cooling = self._coefficients.swapaxes(0, 1) * self._ratio_unit + 0.0  # never -0.0
        return {
            "sigma": self._sigma * np.abs(self._ratio_unit),
            "model": self._model_names[:, np.newaxis],
            "base_load": base_load,
            "heating": heating / unit.degree,
            "heating_base": unit.from_celsius(self._bases.heating),
            "cooling": cooling / unit.degree,
            "cooling_base": unit.from_celsius(self._bases.cooling),
            "temperature_unit": np.array(unit.name, dtype=object),
            "rho": np.where(self._degrees_of_freedom > 0, self._noise.rho, np.nan)[:, np.newaxis],
            "r2": r2,
            "cv_rmse": cv_rmse,
        }

    def _goodness_of_fit(self) -> tuple[Floats, Floats]:
        """Of the bills' use for a day, each weighted by its days. A fitted base counts as a parameter."""
        meters, days = self._meters, self._meters.bills.length[:, np.newaxis]
        billed_days, count = meters.billed_days[:, np.newaxis], meters.bill_count[:, np.newaxis]
        mean = meters.by_meter(meters.values) / billed_days
        left = meters.by_meter(self._residuals**2 / days) / billed_days
        spread = meters.by_meter((meters.values - days * mean[meters.bills.series]) ** 2 / days) / billed_days
        is_fitted = [len(self._search.heating) > 1, len(self._search.cooling) > 1]
        variance = noise_variance(left * count, self._degrees_of_freedom - (self._kept & is_fitted).sum(axis=1))
        r2 = 1 - left / np.where(spread > (1e-12 * mean) ** 2, spread, np.nan)
        return r2, np.sqrt(variance) / np.where(mean != 0, np.abs(mean), np.nan)

    def problems(self) -> list[Problem]:
        meters, left_out = self._meters, self._meters.estimates_left_out
        problems = [
            Problem("estimate_not_fitted", left_out.series, left_out.row),
            Problem("only_estimates", (~meters.has_actuals).nonzero()[0]),
        ]
        wanted_terms = sum(len(bases) > 0 for bases in (self._search.heating, self._search.cooling))
        if wanted_terms:
            count, needed = meters.bill_count, wanted_terms + 2
            short = (count < needed).nonzero()[0]
            besides = np.where(np.isin(short, left_out.series), " besides its estimates", "")
            model = self._model_names[short]
            mostly_negative = meters.by_meter(np.sign(meters.values[:, 0])) < 0  # a mirrored meter has none
            unexplained = mostly_negative & (count >= needed) & ~self._kept.any(axis=1)
            problems += [
                Problem("too_few_bills", short, needed=needed, count=count[short], besides=besides, model=model),
                Problem("mostly_negative", unexplained.nonzero()[0]),
            ]
        return list(filter(len, problems))

    def residuals(self) -> Residuals:
        bills = self._meters.bills
        backward = np.argsort(bills.stop, kind="stable")[::-1]
        # The Cholesky factor of the precision, from the last bill to the first, predicts each from those before it.
        factor = np.linalg.cholesky(self._system.solve(np.eye(len(bills)))[np.ix_(backward, backward)])
        errors = factor.T @ self._residuals[backward, 0] * np.sign(self._meters.value_unit[0, 0])
        standardised = errors / self._sigma[0, 0] if self._sigma[0, 0] > 0 else np.zeros(len(bills))
        return Residuals(bills.stop[backward][::-1] - 1, standardised[::-1], estimated_terms=2)

    def regression_line(self, other: ModelData) -> Posterior:
        cells = other.cells()
        celsius = self._search.unit.to_celsius(other.regressors["temperature"].at(cells.series, cells.position))
        daily = terms(celsius, other.solved_range.length, self._bases) * other.weights.at(cells.series, cells.position)
        coefficients = self._coefficients * self._ratio_unit[:, np.newaxis]
        return CellPosterior(other, cells, np.einsum("td,dtc->dc", daily, coefficients[cells.series]))

    def above_zero(self, scale: Weights) -> tuple[Posterior, Bools]:
        """Days below 0 become 0, and the other days of their span give up that much, in proportion.

        Where spans cross, that would break one to mend another, so those meters make the smoothest change.
        """
        cells, spans = self._meters.cells, self._meters.spans
        crossing = mask_of(spans.overlapping(), len(self.data))
        days, worked = np.maximum(self._days, 0), np.ones(len(self.data), dtype=bool)
        spans = spans.take(~crossing[spans.series])
        totals, (span, position) = cells.sums(days, spans), spans.cells()
        days[cells.index(spans.series[span], position)] *= (spans.values / np.where(totals > 0, totals, 1.0))[span]
        if crossing.any():
            chosen, data, their_days = crossing.nonzero()[0], self.data.of_series(crossing), crossing[cells.series]
            unbounded = CellPosterior(data, data.cells(), self._days[their_days])
            bounded, worked[chosen] = unbounded.above_zero(scale.of_series(chosen))
            days[their_days] = bounded.mean(unbounded.cells.as_ranges())
        return CellPosterior(self.data, cells, days), worked
