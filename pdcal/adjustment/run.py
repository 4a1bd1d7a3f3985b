"""`seasonal_adjust()`: from a table to a `SeasonalAdjustment`."""

from __future__ import annotations

from dataclasses import replace

from pdcal.adjustment.components import FittedSeries, components
from pdcal.adjustment.model import AdjustmentModel
from pdcal.adjustment.result import SeasonalAdjustment
from pdcal.adjustment.x11 import x11_filters
from pdcal.calendars.frequency import Frequency, read_frequency
from pdcal.calendars.targets import NoPeriods
from pdcal.convert import convert
from pdcal.core.errors import CalendarizeError
from pdcal.core.kinds import PEAK
from pdcal.core.problems import Problem
from pdcal.engine.options import Options, read_call
from pdcal.models.arima.model import Arima
from pdcal.models.names import name_of
from pdcal.reading.rows import Rows
from pdcal.results.tables import params_table

_MONTHLY_HENDERSON = 13


def seasonal_adjust(
    table: Rows, method: object, henderson: int, seasonal: tuple[int, int], options: Options
) -> SeasonalAdjustment:
    if method is None or (isinstance(method, str) and method == "arima"):
        method = Arima()
    if not isinstance(method, Arima):
        raise CalendarizeError(f"method={method!r} cannot project a season. Pass pdcal.Arima(...).")
    if table.ratios is not None:
        raise CalendarizeError("seasonal_adjust would adjust the numerators of per=. Leave it out, and divide after.")
    if PEAK in table.kinds_present:
        raise CalendarizeError("seasonal_adjust needs figures that add up or average over time. Use kind='mean'.")
    x11_filters(12, henderson, seasonal)  # check them before any fitting
    model = AdjustmentModel(method, henderson, seasonal, _quarters_to_make(table, options.get("grid")))
    if model.quarters is not None:  # each series then takes those quarters as its grid if it can, and otherwise months
        options = options | Options(grid=None)
    table, settings = read_call("Y", options | Options(method=model, nonnegative=False), table)
    conversion = convert(table, replace(settings, target=NoPeriods()))
    log, found = conversion.log, {}
    for fit in conversion.fits.of():
        fitted = FittedSeries.of(fit, model)
        found[int(fit.batch.series[0])] = components(fitted, fit), fitted
    is_too_long = henderson >= _MONTHLY_HENDERSON and any(
        own.steps.frequency.per_year == 4 for _, own in found.values()
    )
    if is_too_long and model.quarters is not None:
        log.add(Problem("trend_filter_too_long", terms=henderson))
    log.warn()
    if not found:
        raise CalendarizeError("there is no series with values to adjust. Check values= and the dates.")
    facts = {
        "Model": repr(method),
        "Filters": f"3x{seasonal[0]} and 3x{seasonal[1]} seasonal, {henderson}-term Henderson",
    }
    if is_too_long:
        facts["Note"] = Problem("trend_filter_too_long", terms=henderson).reason()
    return SeasonalAdjustment(found, table.names, params_table(conversion).assign(method=name_of(method)), facts)


def _quarters_to_make(table: Rows, grid: str | None) -> Frequency | None:
    """The quarters that `grid` asks for, if some spans are not made of them."""
    frequency = None if grid is None else read_frequency(grid, "grid")
    if frequency is None or frequency.per_year != 4:
        return None
    all_fit = all(
        kind.fits(table.spans.take(table.is_kind(kind)[table.spans.series]), frequency).all()
        for kind in table.kinds_present
    )
    return None if all_fit else frequency
