"""What the plot of use against temperature draws."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import replace

import numpy as np

from pdcal.core.errors import CalendarizeError
from pdcal.engine.conversion import Conversion
from pdcal.engine.solution import Solution
from pdcal.patterns.request import one_range
from pdcal.patterns.weather.temperature import Temperature
from pdcal.patterns.weather.units import Unit
from pdcal.plotting.picture import DateRange
from pdcal.plotting.temperature import Signature
from pdcal.results.evidence import rest_on_estimates
from pdcal.results.one_series import Place, find_solutions
from pdcal.results.panels import Panel
from pdcal.solver.weights import PatternWeights, WeightTable

_POINTS = 200


def signatures(conversion: Conversion, panels: list[Panel], dates: DateRange) -> list[tuple[str, Signature]]:
    """For those of the panels that were fitted to temperatures."""
    found: dict[Panel, Signature] = {}
    for solution, places in find_solutions(conversion, panels):
        regressors = solution.chunk.method.plan.regressors
        for name, regressor in regressors.items():
            if isinstance(regressor, Temperature):
                for place in places:
                    column = conversion.table.names.columns[place.panel.column]
                    found[place.panel] = _signature(solution, place, name, dates, regressor.unit, column)
    if not found:
        raise CalendarizeError("view='temperature' needs a fit to temperatures. Pass method=pdcal.DegreeDays(...).")
    return [(panel.title, found[panel]) for panel in panels if panel in found]


def _signature(
    solution: Solution, place: Place, name: str, dates: DateRange, unit: Unit, column: Hashable
) -> Signature:
    """With a pattern, use is for a day of average weight."""
    posterior = solution.posterior.alone(place.series, place.column)
    data = solution.posterior.seen.stack(np.array([place.series]), np.array([place.column]))
    estimated = rest_on_estimates(solution, replace(data.spans, series=data.spans.series + place.series))
    shown = data.weights.total(data.spans) > 0
    if dates.first is not None:
        shown &= data.spans.stop.astype("M8[D]") > dates.first
    if dates.last is not None:
        shown &= data.spans.start.astype("M8[D]") <= dates.last
    bills, temperature = data.spans.take(shown), data.regressors[name]
    average_weight = data.weights.total(data.spans).sum() / data.spans.length.sum()
    days = data.weights.total(bills) / average_weight

    daily = temperature.at(*data.solved_range.cells())
    coldest, warmest = np.quantile(daily, [0.02, 0.98])
    steps = np.linspace(coldest, warmest, _POINTS)
    each_step = replace(
        data,
        solved_range=one_range(0, _POINTS),
        pattern=None,
        regressors={name: PatternWeights(WeightTable(steps), np.zeros(1, dtype=np.int64))},
    )
    of_bills, of_steps = posterior.regression_line(data), posterior.regression_line(each_step)
    assert of_bills is not None
    assert of_steps is not None
    return Signature(
        temperature=temperature.total(bills) / bills.length,
        use=bills.values[:, 0] / days,
        fitted=of_bills.mean(bills)[:, 0] / days,
        estimated=estimated[shown],
        line_temperature=steps,
        line_use=of_steps.mean(each_step.cells().as_ranges())[:, 0] * average_weight,
        temperature_unit=unit.name,
        column="use" if column is None else str(column),
    )
