"""`DegreeDays`: each day's use given the bills and the chosen terms, bases and noise, and the errors of its sums."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Literal

import numpy as np

from pdcal.calendars.frequency import DAY
from pdcal.core.arguments import one_of, require_flag, require_number
from pdcal.core.arrays import Floats, Ints, divide, stable_order
from pdcal.core.errors import CalendarizeError
from pdcal.core.problems import error, flagged
from pdcal.models.base import CellPosterior, Errors, Model, ModelData, Params, Plan, Posterior
from pdcal.models.degree_days.search import (
    COOLING_BASES,
    HEATING_BASES,
    WEEKLY_CYCLE,
    WEEKLY_CYCLE_OVER_SIGMA,
    Candidates,
    Fits,
    Meters,
    Search,
    as_bases,
    choose,
    fit_candidates,
    probabilities,
    terms,
)
from pdcal.models.linear import goodness_of_fit
from pdcal.patterns.base import Pattern
from pdcal.patterns.temperature import CELSIUS, FAHRENHEIT, Temperature, read_temperature, unit_of
from pdcal.solver.autoregressive import AutoregressiveSums, Noise, Segments
from pdcal.solver.gls import Gls
from pdcal.solver.sums import Sums

_MODELS = np.array(["base load", "base load + heating", "base load + cooling", "base load + heating + cooling"], object)


@dataclass(frozen=True)
class DegreeDays(Model):
    """Spread each bill by the weather: a base load, plus heating on cold days and cooling on hot ones.

    A day's use is ``pattern * (base_load + heating * HDD + cooling * CDD + noise)``, and every bill is met. Each
    series gets its own bases, and keeps a term only where its slope is positive and the bills support it. One with
    too few bills gets a simpler model, and a line in `problems`. `fit(...).params` gives what was fitted.
    Estimated bills are met, but the line is not fitted to them.

    Parameters
    ----------
    temperature : Series
        Daily means by date, or by keys and date, in Celsius, Fahrenheit or kelvin. Hourly readings and monthly means
        serve too.
    heating, cooling : "fit", float or None, default "fit"
        The temperature below which heating starts, and that above which cooling does, in the temperatures' unit.
        None leaves the term out.
    progress : bool, default False
        True is the same as ``progress=True`` in the conversion.
    unit : {"C", "F"}, optional
        The temperatures' unit. It is needed only where both fit, as they do a winter that stays below 45 °F.

    Examples
    --------
    >>> import numpy as np, pandas as pd, pdcal
    >>> days = pd.date_range("2023-01-01", "2023-12-31")
    >>> temperature = pd.Series(11 - 9 * np.cos(np.arange(365) / 58), days)
    >>> simulated = 5 + 2 * (14 - temperature).clip(lower=0)
    >>> bills = simulated.groupby(days.to_period("M")).sum()
    >>> fit = bills.calendarize.fit("W", method=pdcal.DegreeDays(temperature))
    >>> fit.params[["base_load", "heating", "heating_base", "cooling"]].round(1).iloc[0].tolist()
    [5.0, 2.0, 14.0, 0.0]
    """

    temperature: Any = field(repr=False)
    heating: float | Literal["fit"] | None = "fit"
    cooling: float | Literal["fit"] | None = "fit"
    progress: bool = field(default=False, kw_only=True)
    unit: Literal["C", "F"] | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        unit = None if self.unit is None else FAHRENHEIT if one_of("unit", self.unit, "CF") == "F" else CELSIUS
        if not isinstance(self.temperature, Temperature):
            vars(self).update(temperature=replace(read_temperature(self.temperature, expected=unit), stated_unit=unit))
        if self.temperature.fits_both_units:
            raise error("temperature_unit")
        if unit_of(self.temperature.values) not in (CELSIUS, self.temperature.unit):
            raise CalendarizeError(f"unit={self.unit!r}, but the temperatures are too high for that. Leave it out.")
        require_flag("progress", self.progress)
        heating, cooling, _ = self._search
        if len(heating) == len(cooling) == 1 and heating > cooling:
            raise CalendarizeError(
                f"heating={self.heating:g} is above cooling={self.cooling:g}, so some days would need both. Swap "
                "them, or pass 'fit' for one."
            )

    @cached_property
    def _search(self) -> Search:
        unit = self.temperature.unit

        def tried(name: str, base: Any, grid: Floats) -> Floats:
            if base is None or (isinstance(base, str) and base == "fit"):
                return grid if base else grid[:0]
            hint = f"The temperatures seem to be in {unit.name}. 'fit' finds a base, and None leaves the term out."
            return unit.to_celsius(np.array([require_number(name, base, unit.lowest_base, unit.highest_base, hint)]))

        return Search(
            tried("heating", self.heating, HEATING_BASES), tried("cooling", self.cooling, COOLING_BASES), unit
        )

    def plan(self) -> Plan:
        off_grid = "DegreeDays works on days. Leave grid out, or pass grid='D'."
        return Plan(
            {"temperature": self.temperature},
            (DAY,),
            off_grid,
            progress=self.progress,
            other_regressors=self._other_regressors,
        )

    def _other_regressors(self, given: object) -> Mapping[str, Pattern | None]:
        return {"temperature": read_temperature(given, expected=self._search.unit)}

    def fit(self, data: ModelData) -> Params:
        return choose(data.in_proportion("DegreeDays", exact=True), self._search)

    def condition(self, data: ModelData, params: Params) -> Posterior:
        return _DegreeDaysPosterior(data.with_open_spans(data.weights), self._search, params)


class _DegreeDaysPosterior(CellPosterior):
    """The base load and slopes come from the actual bills alone: an estimate or a forecast moves only the noise."""

    is_linear = True
    above_zero = Posterior.clipped

    def __init__(self, data: ModelData, search: Search, params: Params) -> None:
        self._shift = params["_shift"]
        self._meters = meters = Meters(data, search.unit, self._shift)
        self._search = search
        self._bases = as_bases(params["_bases"])
        self._noise = Noise(*params["_noise"].T)
        self._noise_weights = meters.noise_weights(params)
        self._system = system = AutoregressiveSums(meters.segments, self._noise_weights, self._noise)
        chosen = Candidates(meters, self._bases)
        self._kept = chosen.has_term[:, 0].T
        self._degrees = chosen.degrees[0]
        self._coefficients = fit_candidates(chosen, system).coefficients[:, 0]
        """By term and meter, in the units of `meters`."""
        cells, spans = meters.cells, data.spans
        line = (meters.daily(self._bases) * self._coefficients[:, cells.series]).sum(axis=0) * meters.pattern
        self._residuals = replace(meters.bills, value=meters.values - cells.sums(line, meters.bills))
        if len(spans) > len(meters.bills):
            system = AutoregressiveSums(Segments(cells, spans), self._noise_weights, self._noise)
        noise = system.path(spans.value / meters.unit[spans.series] - cells.sums(line, spans))
        super().__init__(data, cells, (line + noise) * meters.unit[cells.series])
        self._ratio_unit = meters.unit / meters.pattern_unit * (data.unit / data.pattern_unit)
        # One bill says nothing of the noise.
        self._error_unit = np.where(self._degrees > 0, np.abs(meters.unit), np.nan)
        self._model = _MODELS[self._kept @ [1, 2]]
        needed, count = 2 + bool(len(search.heating)) + bool(len(search.cooling)), meters.bill_count
        besides = np.where(spans.sum_by_series(meters.is_left_out), " besides its estimates", "")
        is_negative = meters.bills.sum_by_series(np.sign(meters.values)) < 0
        day, factor = self._shift[spans.series].T
        self.problems += [
            spans.problem("new_level", (spans.start == day) & (factor != 1), factor=factor),
            spans.problem("estimate_not_fitted", meters.is_left_out),
            flagged("only_estimates", ~meters.has_actuals),
            flagged(
                "too_few_bills",
                (count < needed) & (needed > 2),
                needed=needed,
                count=count,
                besides=besides,
                model=self._model,
            ),
            flagged("mostly_negative", is_negative & (count >= needed) & (needed > 2) & ~self._kept.any(axis=1)),
        ]

    def _squared_errors(self, wanted: Sums, as_matrix: bool) -> Floats:
        """Averaged over all the terms, bases and models of the noise that the bills allow. A matrix is of one meter."""
        meters, series = self._meters, wanted.series
        candidates = self._search.candidates(meters)
        segments = Segments(meters.cells, meters.bills, wanted)
        adding = segments.adding(wanted)
        systems = [AutoregressiveSums(segments, self._noise_weights, noise) for noise in meters.noises()]
        all_fits = [fit_candidates(candidates, system) for system in systems]
        all_chances = probabilities([fits.log_weight for fits in all_fits])
        design = np.hstack([meters.design(candidates.bases, segments), self._weekly_waves(segments)])
        in_bills = np.column_stack([segments.in_rows @ design, meters.values])
        design = adding @ design
        estimates = wanted.gather(self.mean(wanted.pieces)) / meters.unit[series]
        edges = series.searchsorted(np.arange(len(meters) + 1))
        total = np.zeros([len(wanted)] * (1 + as_matrix))
        for system, fits, chances in zip(systems, all_fits, all_chances, strict=True):
            chance = chances.sum(axis=0)
            noise, slopes, covariances = _moments(fits, candidates.places, chances / chance.clip(1e-300))
            expected = system.expected(adding, in_bills)
            # How each sum moves with the bills' mean, each slope and each wave, once the noise has made up the bills.
            on_mean, on_slopes, on_waves = np.hsplit(design - expected[:, :-1], [1, len(fits.means)])
            on_slopes -= on_mean * fits.means.T[series, :-1]  # the base load is that mean less what the slopes explain
            miss = expected[:, -1] + on_mean[:, 0] * fits.means[-1, series] - estimates
            miss += (on_slopes * slopes[series]).sum(axis=1)
            weekly = np.minimum((WEEKLY_CYCLE * meters.average_use) ** 2, WEEKLY_CYCLE_OVER_SIGMA**2 * noise)
            of_mean, of_waves = np.sqrt([noise / fits.information, weekly])[:, series, np.newaxis]
            independent = np.column_stack([miss, on_mean * of_mean, on_waves * of_waves])
            if as_matrix:
                own = noise * system.covariance(adding) + independent @ independent.T
                own += on_slopes @ covariances[0] @ on_slopes.T
            else:
                own = noise[series] * system.variances(adding) + (independent**2).sum(axis=1)
                for low, high, covariance in zip(edges[:-1], edges[1:], covariances, strict=True):
                    own[low:high] += (on_slopes[low:high] @ covariance * on_slopes[low:high]).sum(axis=1)
            total += chance[series] * own
        return total

    def _weekly_waves(self, segments: Segments) -> Floats:
        """Each segment's totals of six waves that make up any weekly cycle, and whose squares add up to 1."""
        if self._meters.has_pattern:
            return np.zeros((len(segments.first), 0))
        angles = 2 * np.pi / 7 * np.outer(np.arange(7), [1, 2, 3])
        waves = np.hstack([np.cos(angles), np.sin(angles)]) / np.sqrt(3)
        return segments.totals(waves[self.cells.position % 7] * self._noise_weights[:, np.newaxis])

    def errors(self, wanted: Sums) -> Errors:
        std = np.sqrt(self._squared_errors(wanted, as_matrix=False).clip(0))
        return Errors(std * self._error_unit[wanted.series], self._degrees[wanted.series])

    def covariance(self, wanted: Sums) -> Floats:
        return self._squared_errors(wanted, as_matrix=True) * self._error_unit**2

    def _gls(self) -> tuple[Gls, Floats]:
        """For the bills' residuals; and sigma."""
        gls = Gls(self._system, self._residuals, np.empty((len(self._residuals), 0)))
        return gls, np.sqrt(divide(gls.squares, self._degrees.clip(0), np.nan))

    def parameters(self) -> Params:
        """R squared and CV(RMSE) are of the bills' use for a day, each weighted by its days.

        A fitted base counts too.
        """
        unit, bills = self._search.unit, replace(self._residuals, value=self._meters.values)
        degrees = self._degrees - (self._kept & [len(own) > 1 for own in self._search[:2]]).sum(axis=1)
        base_load, heating, cooling = self._coefficients * self._ratio_unit + 0.0  # never -0.0
        return {
            "sigma": self._gls()[1] * np.abs(self._ratio_unit),
            "model": self._model,
            "base_load": base_load,
            "heating": heating / unit.degree,
            "heating_base": unit.from_celsius(self._bases.heating[:, 0]),
            "cooling": cooling / unit.degree,
            "cooling_base": unit.from_celsius(self._bases.cooling[:, 0]),
            "temperature_unit": np.array(unit.name, dtype=object),
            "rho": np.where(self._degrees > 0, self._noise.rho, np.nan),
        } | goodness_of_fit(bills, self._residuals.value, bills.length, degrees)

    def residuals(self) -> tuple[Ints, Floats, int]:
        stop, (gls, sigma) = self._residuals.stop, self._gls()
        return (
            np.sort(stop) - 1,
            divide(gls.one_step_errors(stable_order(stop)), np.nan_to_num(sigma) * np.sign(self._meters.unit)),
            2,
        )

    def regression_line(self, other: ModelData) -> Floats:
        series, cell = other.solved.cells()
        celsius = self._search.unit.to_celsius(other.regressors["temperature"].at(series, cell))
        line = terms(celsius, other.solved.length, self._bases) * (self._coefficients * self._ratio_unit)[:, series]
        day, factor = self._shift[series].T
        return line.sum(axis=0) / np.where(cell < day, factor, 1)


def _moments(fits: Fits, places: Ints, chances: Floats) -> tuple[Floats, Floats, Floats]:
    """For each meter: the mean of sigma**2, and the mean and covariance of a slope for every base.

    A candidate has slopes of 0 for all bases but its own, which are at its `places`.
    """
    own, identity = fits.coefficients[1:], np.eye(len(fits.means) - 1)
    slopes, squares = (
        np.tensordot(chances * each, identity[places], ((0, 1), (0, 1)))
        for each in (own, own**2 + fits.noise * fits.variances)
    )
    products = squares[..., np.newaxis] * identity
    across = chances * (own.prod(axis=0) + fits.noise * fits.covariance)
    products[:, *places] = products[:, *places[::-1]] = across.T
    return (chances * fits.noise).sum(axis=0), slopes, products - slopes[..., np.newaxis] * slopes[:, np.newaxis]
