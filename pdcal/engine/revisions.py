"""Each period's estimate as the rows arrived: every stage of every series is a series of one larger panel."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd

from pdcal.calendars.days import timestamps
from pdcal.core.arrays import changes, expand, find, has_value, stable_order
from pdcal.core.ranges import line
from pdcal.core.spans import Spans
from pdcal.engine.conversion import Conversion, require_room


def revisions(conversion: Conversion) -> pd.DataFrame:
    table, settings = conversion.table, conversion.settings
    spans = table.spans.take(has_value(table.spans.values))
    arrival = spans.stop - 1 if table.vintage is None else table.vintage[spans.row]
    order = stable_order(line(spans.series, arrival))
    stages = order[changes(line(spans.series, arrival)[order])]
    series, moment = spans.series[stages], arrival[stages]
    first = spans.series.searchsorted(series)
    count = spans.series.searchsorted(series, side="right") - first
    moments, column = np.unique(moment, return_inverse=True)
    width = len(table.kinds)
    require_room(
        max(int(count.sum()) * 10, len(conversion.slots) * len(moments)) * width, "revisions(), with its working space,"
    )
    stage, at = expand(first, count)
    known = arrival[at] <= moment[stage]
    keys = (
        pd.MultiIndex.from_arrays([np.arange(len(series))])
        if table.names.keys is None
        else table.names.keys.take(series)
    )
    staged = replace(
        table,
        spans=replace(spans.take(at[known]), series=stage[known]),
        names=replace(table.names, keys=keys),
        invalid_rows=[],
        problems=[],
    )
    forecast = settings.forecast
    if isinstance(forecast, Spans):  # the user's own forecasts belong to today, and to no earlier stage
        latest = series.searchsorted(forecast.series, side="right") - 1
        forecast = replace(forecast, series=latest).take(find(series, forecast.series)[1])
    past = Conversion(staged, replace(settings, skip=True, forecast=forecast))
    own = series[past.series]
    at, present = find(conversion.slots, past.numbers + conversion.layout.shift[own])
    values = np.full((len(conversion.slots), width, len(moments)), np.nan)
    values[at[present], :, column[past.series[present]]] = past.values[present]
    index, listed = conversion.long_index()
    labels = timestamps(moments) if table.vintages is None else table.vintages.take(moments)
    return pd.DataFrame(values.reshape(len(index), len(moments))[listed], index, labels.rename("as_of"))
