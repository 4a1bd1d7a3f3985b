"""The explanation's lines under the user's labels."""

from __future__ import annotations

import numpy as np
import pandas as pd

from pdcal.calendars.days import timestamps
from pdcal.core.ranges import MISSING
from pdcal.engine.conversion import Conversion
from pdcal.results.explanation.choice import chosen_periods, chosen_series
from pdcal.results.explanation.explainer import lines_of
from pdcal.results.explanation.lines import NO_ROW, Lines
from pdcal.results.rows import with_labels


def explanation(conversion: Conversion, series: object, period: object) -> pd.DataFrame:
    chosen = chosen_series(conversion, series)
    return labelled(lines_of(conversion, chosen, chosen_periods(conversion, chosen, period)), conversion)


def labelled(lines: Lines, conversion: Conversion) -> pd.DataFrame:
    names, has_row = conversion.table.names, lines.row != NO_ROW
    rows, at = np.unique(lines.row[has_row], return_inverse=True)
    labels = np.full(len(has_row), None, dtype=object)
    labels[has_row] = names.labels(rows).to_flat_index().to_numpy(object)[at]
    dates = timestamps(np.concatenate([lines.start, np.where(lines.stop == MISSING, MISSING, lines.stop - 1)]))
    columns = {
        "period": conversion.settings.target.labels(lines.period),
        "row": pd.Series(labels, dtype=object),
        "start": dates[: len(labels)],
        "end": dates[len(labels) :],
        **{name: getattr(lines, name) for name in ("value", "days_inside", "amount", "prorata", "estimated", "note")},
    }
    return with_labels(names, lines.series, lines.column, columns)
