"""Adding a forecast's spans to the reported ones."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from pdcal.calendars.frequency import DAY, Frequency
from pdcal.core.arrays import Bools, Floats, Ints, mask_of, previous_of
from pdcal.core.problems import Problem, flagged
from pdcal.core.ranges import FAR, Ranges
from pdcal.core.spans import Spans
from pdcal.forecasts.forecast import Forecast
from pdcal.forecasts.past import YEAR_TOLERANCE, Past, Rule
from pdcal.forecasts.rules import AutoForecast
from pdcal.forecasts.seasonal_term import tied_months
from pdcal.models.base import ModelData, Params
from pdcal.solver.determined import independent

_DOUBTFUL = 0.8
"""From here on a growth may be a factor (0.97 for a fall of 3%, 1.03 for a rise) or a percentage (3)."""


def cells_in_a_year(grid: Frequency) -> int:
    """A year of days is 52 weeks here, so that a day's counterpart falls on the same weekday."""
    return 364 if grid == DAY else max(round(grid.per_year), 1)


class Extension:
    """The extra spans, or the tied months, of some series.

    `first` has their first moving windows, or is `data`. A backcast sees only those, so later spans cannot change it.
    `known` has the cells in which the pattern has values, and then those in which each regressor has.
    """

    def __init__(
        self, forecast: Forecast, data: ModelData, first: ModelData, params: Params, known: list[Ranges]
    ) -> None:
        self.problems: list[Problem] = []
        self._months, self._observed = None, data.spans.observed_range()
        extra = data.spans.take(slice(0))
        if forecast.term is not None:
            self._months, counted_twice = tied_months(forecast.term, data)
            self.problems.append(counted_twice)
        elif forecast.own is not None:  # a message about one of these names its series' last row
            own = data.kind.totals(forecast.own, data.grid)
            row = data.spans.row[data.spans.series.searchsorted(own.series, "right") - 1]
            extra = replace(own, value=own.value / data.unit[own.series], row=row)
        elif forecast.rule is not None:
            extra = self._by_rule(forecast.rule, forecast.growth, data, first, params)
        for own_known in known[1:]:  # a forecast cannot be split between the regressors and the residuals there
            is_known = extra.within(own_known).length == extra.length
            code = "no_automatic_forecast" if forecast.description == "auto" else "forecast_past_indicator"
            self.problems.append(Problem(code, np.unique(extra.series[~is_known])))
            extra = extra.take(is_known)
        if forecast.is_amount:
            is_past = mask_of(extra.series[extra.within(known[0]).length < extra.length], len(data))
            has_a_year = known[0].length >= cells_in_a_year(data.grid)
            self.problems += [
                flagged("pattern_carried_on", is_past & has_a_year),
                flagged("pattern_held_level", is_past & ~has_a_year),
            ]
        self._extra = replace(extra, is_forecast=np.ones(len(extra), dtype=bool)).sorted()

    def _by_rule(self, rule: Rule, growth: Floats | None, data: ModelData, first: ModelData, params: Params) -> Spans:
        if growth is not None:
            after = rule._spans(Past.of(self._to_grow_from(data, growth)), {"_growth": growth})
            self.problems.append(flagged(rule._too_short, ~mask_of(after.series, len(data)) & ~np.isnan(growth)))
            return after
        after = rule._spans(Past.of(data), params)
        before = rule._spans(Past.of(first, backward=True), params if first is data else rule._fit(Past.of(first)))
        lacks_after, lacks_before = (~mask_of(own.series, len(data)) for own in (after, before))
        by_window = (first.spans.counts() < data.spans.counts()) & ~lacks_after & (not isinstance(rule, AutoForecast))
        self.problems += [
            flagged(rule._too_short, lacks_after | (lacks_before & ~by_window)),
            flagged("window_too_short_to_forecast", lacks_before & by_window),
            flagged("forecast_not_converged", params.get("_forecast_failed", by_window[:0])),
        ]
        return after.join(before)

    def _to_grow_from(self, data: ModelData, growth: Floats) -> ModelData:
        """With a last row that is a year kept whole, and not cut down by the rows inside it."""
        rows, count = data.reported, len(data)
        is_year = (rows.length >= (1 - YEAR_TOLERANCE) * data.grid.per_year) & mask_of(rows.overlapping(), count)[
            rows.series
        ]
        last = np.lexsort((rows.length, -rows.stop, rows.series))[rows.is_first]  # the shortest to end last
        limit = np.where(is_year[last], rows.start[last], FAR)
        spans = (
            data.spans.take(data.spans.stop <= limit[data.spans.series]).join(rows.take(last[is_year[last]])).sorted()
        )
        size = np.abs(spans.value)
        rose_as_much = ~spans.is_first & (size > previous_of(size) * (1 + growth[spans.series] / 2))
        self.problems += [
            flagged(
                "growth_never_seen", (growth >= _DOUBTFUL) & ~mask_of(spans.series[rose_as_much], count), growth=growth
            ),
            flagged("growth_of_parts", mask_of(rows.series[is_year], count) & ~is_year[last] & ~np.isnan(growth)),
        ]
        return replace(data, spans=spans)

    def added_to(self, data: ModelData, series: Ints, is_first: Bools, is_last: Bools) -> ModelData:
        """For a window of each listed series. Forecasts join a series' last window, and backcasts its first."""
        if self._months is not None:
            months = self._months.of_series(series)
            months = months.take(np.where(months.at_last_end, is_last[months.series], is_first[months.series]))
            return replace(data, solved=data.solved.widened(months), seasonal_factors=months)
        extra = self._extra.of_series(series)
        is_early = extra.start < self._observed.start[series[extra.series]]
        extra = extra.take(np.where(is_early, is_first[extra.series], is_last[extra.series]))
        spans = data.spans.join(extra).sorted()
        binding = spans.binding()
        if len(binding.overlapping()):
            pieces, kept = independent(binding, np.lexsort((binding.length, binding.marked("is_forecast"))))
            self.problems.append(Problem("forecast_redundant", series[binding.series[~kept]]))
            spans = pieces.join(spans.take(~spans.binds)).sorted()
        return replace(data, spans=spans, solved=data.solved.widened(extra))
