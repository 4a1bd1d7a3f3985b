"""Estimating the coefficients of the seasonal autoregression (Cholette and Chhab 1988, eq. 4.1)."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pdcal.constraints.forecasts.base import Forecast
from pdcal.constraints.forecasts.past import Past, past_of
from pdcal.constraints.forecasts.rule import RuleForecast
from pdcal.constraints.forecasts.rules import SeasonalForecast
from pdcal.constraints.forecasts.seasonal_rule import SeasonalRule, bundled, size_of
from pdcal.core.arrays import Bools, Floats, Ints, is_run_start, mask_of
from pdcal.models.data import ModelData
from pdcal.resolve.block import Block
from pdcal.solver.gls import maximise

_LARGEST = 2.0
_FEWEST_EQUATIONS = 4
_TRIALS = np.unique(np.append(np.arange(0, 201, 5), np.arange(80, 131))) / 100
"""Where the search for `seasonal_phi` starts. They are closer near 1, where a minimum can be narrow."""


class _Equations(NamedTuple):
    """Eq. 4.1, `y[m] - phi*y[m-1] = seasonal_phi * (y[m-s] - phi*y[m-s-1]) + a[m]`, for each m that has all four."""

    series: Ints
    now: Floats
    previous: Floats
    a_year_ago: Floats
    previous_a_year_ago: Floats

    def of_series(self, chosen: Bools) -> _Equations:
        return _Equations(*(part[chosen[self.series]] for part in self))  # type: ignore[arg-type]


def _equations(past: Past) -> _Equations:
    spans = past.spans
    before, matched = past.a_year_before(np.arange(len(spans)))
    now = (~is_run_start(spans.series)).nonzero()[0]
    now = now[matched[now] & matched[now - 1] & (before[now] == before[now - 1] + 1)]
    size, previous_size = size_of(past, spans.take(now)), size_of(past, spans.take(now - 1))
    return _Equations(
        series=spans.series[now],
        now=(past.rate(now) * size)[:, 0],
        previous=(past.rate(now - 1) * previous_size)[:, 0],
        a_year_ago=(past.rate(before[now]) * size)[:, 0],
        previous_a_year_ago=(past.rate(before[now - 1]) * previous_size)[:, 0],
    )


def _usable_equations(past: Past, count: int) -> _Equations:
    """From a series' own spans if they have a yearly rhythm, and otherwise from four-week bundles.

    A series that is too short has none.
    """
    spans, own = past.spans, _equations(past)
    first_stop = spans.stop[spans.series.searchsorted(spans.series)]
    years_on = (spans.stop - first_stop) / past.cells_per_year
    past_the_first_year = np.bincount(spans.series[years_on > 1.05], minlength=count)
    has_rhythm = 2 * np.bincount(own.series, minlength=count) >= past_the_first_year
    parts = [own.of_series(has_rhythm)]
    bundles = bundled(past, (~has_rhythm).nonzero()[0], whole=True)
    if len(bundles.spans):
        parts.append(_equations(bundles))
    equations = _Equations(*map(np.concatenate, zip(*parts, strict=True)))

    has_two_years = np.bincount(spans.series[years_on > 1.95], minlength=count) > 0
    return equations.of_series(has_two_years & (np.bincount(equations.series, minlength=count) >= _FEWEST_EQUATIONS))


def _least_squares(equations: _Equations, given: SeasonalForecast, count: int) -> SeasonalRule:
    """For each `seasonal_phi` the best `phi` is a regression's slope, so only the first is searched for."""
    series, unit = equations.series, np.zeros(count)
    values = np.array(equations[1:])
    np.maximum.at(unit, series, np.abs(values).max(axis=0))
    now, previous, a_year_ago, previous_a_year_ago = values / np.where(unit > 0, unit, 1)[series]

    def total(terms: Floats) -> Floats:
        return np.bincount(series, terms, minlength=count).astype(float)

    def phi_and_squares(seasonal_phi: Floats) -> tuple[Floats, Floats]:
        left = now - seasonal_phi[series] * a_year_ago
        right = previous - seasonal_phi[series] * previous_a_year_ago
        if given.phi == "fit":
            spread = total(right**2)
            phi = np.divide(total(left * right), spread, out=np.ones(count), where=spread > 0).clip(0, _LARGEST)
        else:
            phi = np.full(count, given.phi, dtype=float)
        return phi, total((left - phi[series] * right) ** 2)

    if given.seasonal_phi == "fit":
        seasonal_phi = maximise(lambda trial: -phi_and_squares(trial)[1], _TRIALS, count)
        # Where the data cannot tell, as in a constant series, the default stands.
        no_better = phi_and_squares(np.ones(count))[1] <= phi_and_squares(seasonal_phi)[1] + 1e-24
        seasonal_phi = np.where(no_better, 1.0, seasonal_phi)
    else:
        seasonal_phi = np.full(count, given.seasonal_phi, dtype=float)
    phi, too_short = phi_and_squares(seasonal_phi)[0], ~mask_of(series, count)
    return SeasonalRule(np.where(too_short, np.nan, phi), np.where(too_short, np.nan, seasonal_phi), given.steps)


@dataclass(frozen=True, kw_only=True)
class FittedSeasonalForecast(RuleForecast):
    """Its rule is the user's until `fitted` gives each series its own coefficients."""

    by_column: bool = True
    too_short: str = "too_short_to_fit_forecast"

    def fitted(self, block: Block, data: ModelData) -> Forecast:
        assert isinstance(self.rule, SeasonalForecast)
        equations = _usable_equations(past_of(data, backward=False), len(data))
        return replace(self, rule=_least_squares(equations, self.rule, len(data)))

    def parameters(self) -> dict[str, NDArray[Any]]:
        assert isinstance(self.rule, SeasonalRule)
        return {"phi": self.rule.phi[:, np.newaxis], "seasonal_phi": self.rule.seasonal_phi[:, np.newaxis]}
