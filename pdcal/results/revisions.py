"""`revisions()`: each period's estimate as the rows arrived.

A stage is a series as it stood when one of its rows arrived. The stages are converted together, as one larger panel.
"""

from __future__ import annotations

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pdcal.calendars.days import timestamps
from pdcal.calendars.targets import OwnPeriods
from pdcal.core.arrays import Floats, Ints, is_run_start, occurrences, stable_order
from pdcal.core.errors import CalendarizeError
from pdcal.core.ranges import panel_key
from pdcal.core.spans import Spans
from pdcal.engine.conversion import Conversion
from pdcal.engine.output import require_room
from pdcal.results.estimates import long_index
from pdcal.results.panels import Panel


class _Revisions(NamedTuple):
    values: Floats
    """By output row, column and moment."""
    moments: pd.Index[Any]


def _convert_stages(conversion: Conversion, spans: Spans, row: Ints, stage: Ints, series: Ints) -> Conversion:
    """Each stage has some of the table's rows, and `series` says which of the table's keys it is of."""
    table, names, width = conversion.table, conversion.table.names, conversion.table.width
    keys = pd.MultiIndex.from_arrays([np.arange(len(series))]) if names.keys is None else names.keys.take(series)
    spans = spans.take(stable_order(spans.row))
    new_row, at = occurrences(spans.row, row)
    marks = {name: getattr(table, name) for name in ("vintage", "preference", "estimated", "alterability", "rollover")}
    stages = replace(
        table,
        spans=replace(spans.take(at), series=stage[new_row] * width + spans.series[at] % width, row=new_row).sorted(),
        kinds=table.kinds.reshape(-1, width)[series].ravel(),
        names=replace(names, key=stage, start=names.start[row], stop=names.stop[row], keys=keys),
        values=table.values[row],
        problems=[],
        percent=series[:0],
        lives=table.lives and table.lives.take(series),
        **{name: own[row] for name, own in marks.items() if own is not None},
    )
    # The user's own forecasts belong to today, and to no earlier stage.
    latest_stage = np.full(table.key_count, -1)
    np.maximum.at(latest_stage, series, np.arange(len(series)))
    forecast = conversion.settings.forecast.renumbered(latest_stage)
    return Conversion(stages, replace(conversion.settings, errors="skip", forecast=forecast))


def _require_own_rows_and_fixed_periods(conversion: Conversion) -> None:
    if isinstance(conversion.settings.target, OwnPeriods):
        raise CalendarizeError("revisions() follows fixed periods, and LTM and NTM move. Pass as_of= a list of dates.")
    if conversion.table.ratios is not None:
        raise CalendarizeError("revisions() follows each series' own rows, and per= needs others. Pass as_of= a list.")
    if conversion.settings.linking.totals:
        raise CalendarizeError(
            "revisions() follows each series' own rows, and with totals= other series' rows revise it too. Pass "
            "as_of= a list of dates."
        )


def _revisions(conversion: Conversion, figures: Spans, rows: range) -> _Revisions:
    """For the series of these spans, which have these output rows."""
    table, width = conversion.table, conversion.table.width
    _require_own_rows_and_fixed_periods(conversion)
    row = np.unique(figures.row[~conversion.log.skipped.ravel()[figures.series]])
    names = table.names
    spans = Spans(
        names.key[row], names.start[row], np.maximum(names.stop, names.start + 1)[row], np.zeros(len(row)), row
    ).sorted()
    arrival = spans.stop - 1 if table.vintage is None else table.vintage[spans.row]
    order = stable_order(panel_key(spans.series, arrival))
    stages = order[is_run_start(panel_key(spans.series, arrival)[order])]
    series, moment = spans.series[stages], arrival[stages]
    moments, place = np.unique(moment, return_inverse=True)
    staged_rows = int(np.bincount(spans.series, minlength=table.key_count)[series].sum())
    require_room(max(staged_rows * 10, len(rows) * len(moments)) * width, "revisions(), with its working space,")

    stage, at = occurrences(spans.series, series)
    arrived = arrival[at] <= moment[stage]
    past = _convert_stages(conversion, figures, spans.row[at[arrived]], stage[arrived], series)
    stage, period = past.rows.series_and_periods()
    shown = conversion.rows.has(series[stage], period)
    row = conversion.rows.row_of(series[stage], period)[shown] - rows.start
    values = np.full((len(rows), width, len(moments)), np.nan)
    values[row, :, place[stage[shown]]] = past.values[shown]
    labels = timestamps(moments) if table.vintages is None else table.vintages.take(moments)
    return _Revisions(values, labels.rename("as_of"))


def revisions(conversion: Conversion) -> pd.DataFrame:
    found = _revisions(conversion, conversion.table.spans, range(len(conversion.rows)))
    labels, order = long_index(conversion)
    return pd.DataFrame(found.values.reshape(len(labels), len(found.moments))[order], labels, found.moments)


def revisions_of_one(conversion: Conversion, panel: Panel) -> pd.DataFrame:
    """For one column of one series, at the moments when its own rows arrived."""
    spans, rows = conversion.table.spans, conversion.rows
    key, column = np.divmod(spans.series, conversion.table.width)
    spans = spans.take(
        (key == panel.series) & ((column == panel.column) | conversion.settings.depends_on_others(panel.column))
    )
    found = _revisions(conversion, spans, range(rows.edges[panel.series], rows.edges[panel.series + 1]))
    periods = conversion.settings.target.labels(rows.first_period[panel.series] + np.arange(rows.count[panel.series]))
    return pd.DataFrame(found.values[:, panel.column], periods, found.moments)
