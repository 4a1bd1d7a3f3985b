"""Estimates as they stood earlier: `revisions()`, and the estimates alone for a list of `as_of` dates.

A stage is a key as it stood when one of its rows arrived. The stages are converted together, as one larger panel.
"""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from pdcal.calendars.days import timestamps
from pdcal.calendars.targets import OwnPeriods
from pdcal.convert import convert
from pdcal.core.arrays import (
    Ints,
    concatenated_ranges,
    is_run_end,
    is_run_start,
    next_of,
    occurrences,
    offsets,
    stable_order,
)
from pdcal.core.errors import CalendarizeError
from pdcal.core.ranges import panel_key
from pdcal.core.spans import Spans
from pdcal.engine.conversion import Conversion, require_room
from pdcal.engine.options import Options, read_call
from pdcal.engine.twelve_months import twelve_months_name
from pdcal.patterns.option import depends_on_other_series
from pdcal.reading.read import is_listed
from pdcal.reading.rows import Rows
from pdcal.results.labels import estimates, long_labels


def changes_only_with_own_rows(target: object, options: Options, rows: Rows) -> bool:
    """Whether the call is for several dates, and a series' result stays as it is until it publishes again."""
    moves_with_the_date = twelve_months_name(target) == "NTM"
    is_linked = options.get("totals") is not None or depends_on_other_series(options.get("pattern"))
    return is_listed(options.get("as_of")) and not moves_with_the_date and not is_linked and rows.ratios is None


def history(target: object, options: Options, rows: Rows) -> Any:
    """For such a call. A key is converted only when it has a new row."""
    conversion = convert(*read_call(target, options, rows, only_changes=True))
    conversion.log.warn()
    found, stages, count = estimates(conversion), conversion.rows, conversion.output.count
    if stages.published is None or not len(found):
        return found
    # The stages are in order of key and date. Each stands until its key's next, or to the end.
    key, moment = np.zeros((2, stages.key_count), dtype=np.int64)
    key[stages.names.key], moment[stages.names.key] = rows.names.key[stages.published.rows], stages.published.moment
    stage, moment = concatenated_ranges(
        moment, np.where(next_of(key, -1) == key, next_of(moment), len(stages.published.moments)) - moment
    )
    repeat, row = concatenated_ranges(offsets(count)[stage], count[stage])
    found = found.take(row)
    levels, codes = list(found.index.levels), list(found.index.codes)
    levels[-2], codes[-2] = stages.published.moments, moment[repeat]
    return found.set_axis(pd.MultiIndex(levels, codes, names=found.index.names).remove_unused_levels())


def _convert_stages(
    conversion: Conversion, figures: Spans, row: Ints, stage: Ints, key: Ints, company: Ints
) -> Conversion:
    """Each stage has some of the table's rows, and `key` says which of the table's keys it is of."""
    rows, names, width = conversion.rows, conversion.rows.names, conversion.rows.width
    keys = pd.MultiIndex.from_arrays([np.arange(len(key))]) if names.keys is None else names.keys.take(key)
    figures = figures.take(stable_order(figures.row))
    new_row, at = occurrences(figures.row, row)
    marks = {name: getattr(rows, name) for name in ("vintage", "preference", "estimated", "alterability", "rollover")}
    series = np.add.outer(key * width, np.arange(width)).ravel()
    stages = replace(
        rows,
        spans=replace(
            figures.take(at), series=stage[new_row] * width + figures.series[at] % width, row=new_row
        ).sorted(),
        kinds=rows.kinds[series],
        names=replace(names, key=stage, start=names.start[row], stop=names.stop[row], keys=keys, companies=company),
        values=rows.values[row],
        problems=[],
        percent=key[:0],
        is_assumed=rows.is_assumed[series],
        measure=None if rows.measure is None else rows.measure[series],
        lives=rows.lives and rows.lives.of_series(key),
        **{name: own[row] for name, own in marks.items() if own is not None},
    )
    # The user's own forecasts belong to today, and to no earlier stage.
    forecast = conversion.settings.forecast.take(np.where(is_run_end(is_run_start(key)).repeat(width), series, -1))
    settings = replace(conversion.settings, errors="skip", forecast=forecast, pattern_problems=[])
    rates = settings.rates and settings.rates.of_series(series)
    linking = replace(settings.linking, is_held=settings.linking.is_held[series])
    return convert(stages, replace(settings, is_spared=settings.is_spared[series], rates=rates, linking=linking))


def revisions(conversion: Conversion, series: int | None = None) -> pd.DataFrame:
    """For all series; or for one, when its own rows arrived or those of the columns that it depends on."""
    rows, settings, names, figures = conversion.rows, conversion.settings, conversion.rows.names, conversion.rows.spans
    if isinstance(settings.target, OwnPeriods) or rows.ratios is not None or settings.linking.totals:
        raise CalendarizeError(
            "revisions() follows fixed periods by each series' own rows. But LTM and NTM move, and per= and totals= "
            "need other series' rows. Pass as_of= a list of dates."
        )
    numbers, is_wanted = conversion.output.numbers(), ~conversion.log.skipped.ravel()
    if series is not None:
        is_chosen = numbers.series == series
        is_wanted &= (
            (names.company == names.company[series // rows.width]).repeat(rows.width)
            if settings.linking or settings.has_followers
            else is_chosen
        )
        numbers = replace(numbers, stop=np.where(is_chosen, numbers.stop, numbers.start))
    figures = figures.take(is_wanted[figures.series])
    row = np.unique(figures.row)
    row = row[stable_order(names.key[row])]
    key = names.key[row]
    arrival = np.maximum(names.stop - 1, names.start)[row] if rows.vintage is None else rows.vintage[row]
    # Each new row of a company makes a stage of all its items.
    news = np.unique(panel_key(names.company[key], arrival), return_index=True)[1]
    keys = np.unique(key)
    at, company = occurrences(names.company[key[news]], names.company[keys])
    of_stage = keys[at]
    moments, place = np.unique(arrival[news[company]], return_inverse=True)
    size = max(np.bincount(key)[of_stage].sum() * 10 * rows.width, numbers.length.sum() * len(moments))
    require_room(size, "revisions(), with its working space,")
    stage, at = occurrences(key, of_stage)
    has_arrived = arrival[at] <= moments[place[stage]]
    past = _convert_stages(conversion, figures, row[at[has_arrived]], stage[has_arrived], of_stage, company).output
    then = past.numbers().single_cells()
    stage, column = np.divmod(then.series, rows.width)
    now = replace(then, series=of_stage[stage] * rows.width + column)
    is_shown = now.within(numbers).length > 0
    values = np.full((numbers.length.sum(), len(moments)), np.nan)
    values[(numbers.shifts()[now.series] + now.start)[is_shown], place[stage[is_shown]]] = past.values[
        past.long_order()[is_shown]
    ]
    index = long_labels(conversion) if series is None else settings.target.labels(numbers.cells()[1])
    return pd.DataFrame(
        values, index, (timestamps(moments) if rows.vintages is None else rows.vintages.take(moments)).rename("as_of")
    )
