"""``incomplete="extrapolate"``: each series goes on past its spans, as far as its indicators do."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd

from pdcal.calendars.targets import Regular
from pdcal.core.arrays import Ints, is_run_start
from pdcal.core.errors import CalendarizeError
from pdcal.core.kinds import PEAK
from pdcal.core.problems import SeriesError, error
from pdcal.core.ranges import FAR, Ranges
from pdcal.engine.options import Settings
from pdcal.patterns.base import Pattern, earliest_stops, latest_starts
from pdcal.reading.rows import Rows
from pdcal.resolve.block import Block

_NEEDS_A_FREQUENCY = (
    "incomplete='extrapolate' finds the last period itself, so the target must be a frequency such as 'M'. For "
    "listed periods, 'LTM' or 'NTM', pass incomplete='estimate'."
)
_PEAKS = "incomplete='extrapolate' goes on along an indicator, and a peak follows none. Pass incomplete='estimate'."


def _indicators(settings: Settings, column: int) -> list[Pattern | None]:
    return [settings.patterns[column], *settings.methods[column].plan.regressors.values()]


def with_indicator_stops(settings: Settings, table: Rows) -> Settings:
    """The settings, with the day on which the indicators of each of this table's series and columns stop."""
    if settings.incomplete != "extrapolate":
        return settings
    if not isinstance(settings.target, Regular):
        raise CalendarizeError(_NEEDS_A_FREQUENCY)
    if table.kinds_present == [PEAK]:
        raise CalendarizeError(_PEAKS)
    keys, count = table.names.keys, table.key_count
    by_column = [earliest_stops(_indicators(settings, column), keys, count) for column in range(table.width)]
    if all(own is None for own in by_column):
        raise error("no_indicator", subject="this call")
    stops = np.column_stack([np.full(count, FAR) if own is None else own for own in by_column])
    for column, leader in enumerate(settings.leaders):
        if leader is not None:
            stops[:, column] = np.minimum(stops[:, column], stops[:, leader])
    return replace(settings, indicator_stops=stops)


def _stops_of(block: Block, settings: Settings) -> Ints | None:
    """For each series. None where nothing is extrapolated, as with a peak, which follows no indicator."""
    if settings.indicator_stops is None or block.kind.is_peak:
        return None
    return settings.indicator_stops[block.table_series, block.table_columns[:, 0]]


def indicator_starts(block: Block, settings: Settings, keys: pd.MultiIndex | None) -> Ints | None:
    """For each series that is extrapolated, the day from which its indicators, and its leader's, all have values."""
    if _stops_of(block, settings) is None:
        return None
    indicators = _indicators(settings, block.table_columns[0, 0])
    if (leader := settings.leader_of(block)) is not None:
        indicators += _indicators(settings, leader)
    return latest_starts(indicators, None if keys is None else keys.take(block.table_series), len(block))


def require_indicator(block: Block, settings: Settings) -> None:
    stops = _stops_of(block, settings)
    if stops is not None and (stops == FAR).any():
        raise SeriesError("no_indicator", (stops == FAR).nonzero()[0], subject="this series")


def reach(block: Block, settings: Settings) -> Ranges:
    """The days for whose periods each series gets a result: its own, or up to its indicators' last whole period."""
    own, stops, target = block.reach(), _stops_of(block, settings), settings.target
    if stops is None or not isinstance(target, Regular):
        return own
    stops = np.maximum(stops, own.start)
    whole_cells_stop = block.grid.first_day(block.grid.period_of(stops))
    # An opening stock needs only the first day of its period, and any other kind the last.
    periods_stop = target.frequency.first_day(target.frequency.period_of(whole_cells_stop))
    stop = periods_stop if block.kind.stops else whole_cells_stop
    # An indicator that falls short of the spans is refused later, and one that outlasts a series' life is enough.
    keeps_own = stops < block.kind.days(block.spans).observed_range().stop
    if block.lives is not None:
        keeps_own |= stops >= block.lives.active.stop
    return replace(own, stop=np.where(keeps_own, np.maximum(own.stop, stop), stop))


def furthest_reach(table: Rows, settings: Settings) -> Ranges:
    """For each series with rows, days that hold the `reach` of all its columns."""
    observed = table.spans.observed_range()
    if table.width > 1:
        observed = replace(observed, series=observed.series // table.width)
        first = is_run_start(observed.series).nonzero()[0]
        observed = Ranges(
            observed.series[first],
            np.minimum.reduceat(observed.start, first),
            np.maximum.reduceat(observed.stop, first),
        )
    if settings.indicator_stops is None:
        return observed
    stops = settings.indicator_stops[observed.series]
    latest = np.where(stops < FAR, stops, -FAR).max(axis=1)
    return Ranges(observed.series, observed.start, np.maximum(observed.stop, latest))
