"""Seasonal adjustment: the linear X-11 filters applied to a model's projection (McElroy and Monsell, section 3)."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import sparse

from pdcal.adjustment.result import AdjustedSeries, SeasonalAdjustment
from pdcal.adjustment.x11 import x11_filters
from pdcal.calendars.targets import NoPeriods
from pdcal.core.arrays import Floats, mark
from pdcal.core.errors import CalendarizeError
from pdcal.core.ranges import Ranges
from pdcal.engine import details
from pdcal.engine.conversion import Conversion
from pdcal.engine.options import Options, read_settings
from pdcal.engine.run import Solved
from pdcal.models.arima.model import Arima
from pdcal.models.regressive import design_of
from pdcal.patterns.effects import Effect
from pdcal.reading.table import Table
from pdcal.solver.sums import diagonal

_YEARS_SHOWN = 3


def _adjust(solved: Solved, method: Arima, henderson: int, averages: tuple[int, int], roles: list[str]) -> pd.DataFrame:
    """The components, and the projection for some years either side.

    The filters run on the series less its regression effects, which then join the component that they belong to.
    """
    data, period = solved.data, round(solved.data.year)
    filters, size = x11_filters(period, henderson, averages), int(data.solved_range.length[0])
    half = len(filters.seasonal) // 2
    reach = max(half, _YEARS_SHOWN * period)
    fit = method._regress(
        replace(
            data,
            solved_range=replace(
                data.solved_range, start=data.solved_range.start - reach, stop=data.solved_range.stop + reach
            ),
        )
    )
    cells, own, beta = fit.cells, slice(reach, reach + size), fit.gls.coefficients[0]
    steps = Ranges(cells.series, cells.position, cells.position + 1).take(own)
    design = design_of(fit.data, steps)
    cleaned = fit.gls.smoothed @ np.append(-beta, 1)
    values = np.array(cleaned[own] + design @ beta)
    if method.log:  # scale the reported spans so that their totals hold
        cleaned[own] += (scaled := np.log(solved.totals(steps)[:, 0])) - values
        values = scaled

    def operator(weights: Floats) -> sparse.csr_array:
        return sparse.diags_array(
            list(weights), offsets=reach + np.arange(-half, half + 1), shape=(size, len(cells))
        ).tocsr()

    def effects(role: str) -> Floats:
        return design * (np.array(roles) == role)

    def std_errors(of_cells: sparse.csr_array, of_design: Floats) -> Floats:
        left = of_design - of_cells @ fit.gls.smoothed[:, :-1]
        variance = fit.system.factors.inverse_forms(of_cells, np.zeros(of_cells.shape[0], dtype=np.int64))
        variance += np.einsum("ti,ij,tj->t", left, fit.gls.covariance[0], left)
        return np.sqrt(np.maximum(variance, 0) * fit.gls.squares[0] / method._freedom(data)[0][0])

    seasonal = operator(filters.seasonal) @ cleaned + effects("seasonal") @ beta
    trend = operator(filters.trend) @ cleaned + effects("trend") @ beta
    # Beyond the data, regressors need not be known, so only a model without them is projected there.
    beyond = 0 if roles else _YEARS_SHOWN * period
    shown = slice(reach - beyond, reach + size + beyond)
    projection = cleaned[shown] if beyond else values
    projection_error = std_errors(diagonal(np.ones(len(cells)))[shown], np.pad(design, ((beyond, beyond), (0, 0))))
    error = std_errors(operator(filters.adjusted), design - effects("seasonal"))
    parts = {
        "series": values,
        "seasonal": seasonal,
        "adjusted": values - seasonal,
        "trend": trend,
        "irregular": values - seasonal - trend,
    }
    if method.log:
        parts, projection = {name: np.exp(part) for name, part in parts.items()}, np.exp(projection)
        error, projection_error = error * parts["adjusted"], projection_error * projection
    parts["series"] = solved.totals(steps)[:, 0]
    single = data.spans.start[data.spans.length == 1] - cells.position[shown][0]
    reported, labels = mark(single, len(projection)), solved.block.grid.labels
    around = {"projection": projection, "projection_error": projection_error * ~reported, "reported": reported}
    return pd.DataFrame(around, labels(cells.position[shown])).join(
        pd.DataFrame(parts | {"std_error": error}, labels(steps.start))
    )


def seasonal_adjust(
    table: Table, method: object, henderson: int, averages: tuple[int, int], options: Options
) -> SeasonalAdjustment:
    method = Arima() if method is None or (isinstance(method, str) and method == "arima") else method
    if not isinstance(method, Arima):
        raise CalendarizeError(f"method={method!r} cannot project a season. Pass pdcal.Arima(...).")
    x11_filters(12, henderson, averages)  # check them before any fitting
    settings = replace(
        read_settings("Y", options | Options(method=method, nonnegative=False), table), target=NoPeriods()
    )
    conversion = Conversion(table, settings)
    conversion.log.problems = [problem for problem in conversion.log.problems if problem.action != "empty"]
    roles = [
        "trend" if p is None else p.role if isinstance(p, Effect) else "irregular" for p in settings.regressors.values()
    ]
    found = [
        AdjustedSeries(
            int(solved.block.origin[0]),
            int(solved.block.columns[0, 0]),
            _adjust(solved, method, henderson, averages, roles),
        )
        for solved in conversion.again()
    ]
    conversion.log.warn()
    if not found:
        raise CalendarizeError("there is no series with values to adjust. Check values= and the dates.")
    facts = {
        "Model": repr(method),
        "Filters": f"3x{averages[0]} and 3x{averages[1]} seasonal, {henderson}-term Henderson",
    }
    figures = table.values
    return SeasonalAdjustment(
        found, table.names.keys, list(figures.columns), figures.single, details.params(conversion), facts
    )
