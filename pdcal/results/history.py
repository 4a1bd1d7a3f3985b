"""The estimates alone, for a list of `as_of` dates. A series is converted only when it has a new row."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from pdcal.core.arrays import concatenated_ranges, offsets
from pdcal.engine.conversion import Conversion
from pdcal.engine.options import Options, read_call
from pdcal.patterns.option import depends_on_other_series
from pdcal.reading.read import is_listed
from pdcal.reading.rows import Rows
from pdcal.results.estimates import estimates


def changes_only_with_own_rows(target: object, options: Options, table: Rows) -> bool:
    """Whether the call is for several dates, and a series' result stays as it is until it publishes again."""
    moves_with_the_date = isinstance(target, str) and target.strip().upper() == "NTM"
    linked = options.get("totals") is not None or depends_on_other_series(options.get("pattern"))
    return is_listed(options.get("as_of")) and not moves_with_the_date and not linked and table.ratios is None


def history(target: object, options: Options, table: Rows) -> Any:
    conversion = Conversion(*read_call(target, options, table, only_changes=True))
    conversion.log.warn()
    found, stages, selection = estimates(conversion), conversion.table, conversion.table.published
    assert selection is not None
    if not len(found):
        return found

    # The stages are in order of series and date. Each stands until its series' next, or to the end.
    series, moment = np.zeros((2, stages.key_count), dtype=np.int64)
    series[stages.names.key], moment[stages.names.key] = table.names.key[selection.rows], selection.moment
    until = np.where(np.append(series[1:] == series[:-1], False), np.roll(moment, -1), len(selection.moments))
    stage, moment = concatenated_ranges(moment, until - moment)
    repeat, row = concatenated_ranges(offsets(conversion.rows.count)[stage], conversion.rows.count[stage])

    found = found.take(row)
    levels, codes = list(found.index.levels), list(found.index.codes)
    levels[-2], codes[-2] = selection.moments, moment[repeat]
    return found.set_axis(pd.MultiIndex(levels, codes, names=found.index.names).remove_unused_levels())
