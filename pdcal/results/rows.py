"""`spans` and `problems`: the input as it was read, and what became of each row."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from pdcal.calendars.days import timestamps
from pdcal.core.arrays import Bools, Ints
from pdcal.core.names import Names
from pdcal.core.ranges import MISSING
from pdcal.engine.conversion import Conversion

_NONE = -1
"""The row or column of a problem that concerns no one in particular."""


def _dates(names: Names, rows: Ints) -> dict[str, pd.DatetimeIndex]:
    """The first and last days of some rows, in one unit."""
    last = np.where(names.stop == MISSING, MISSING, names.stop - 1)
    start, end = np.append(names.start, MISSING)[rows], np.append(last, MISSING)[rows]
    both = timestamps(np.concatenate([start, end]))
    return {"start": both[: len(rows)], "end": both[len(rows) :]}


def with_labels(names: Names, series: Ints, column: Ints, rest: dict[str, Any]) -> pd.DataFrame:
    """The keys, the column where there are several, and then the rest."""
    if not names.single:
        labels = np.append(pd.Index(names.columns).to_flat_index().to_numpy(object), np.array([None]))
        rest = {"column": labels[column]} | rest
    frame = pd.DataFrame(rest)
    if names.keys is None:
        return frame
    return pd.concat([names.keys.take(series).to_frame(index=False, allow_duplicates=True), frame], axis=1)


def _used(conversion: Conversion) -> Bools:
    """For each of the user's rows and columns."""
    names, values = conversion.table.names, conversion.table.values
    dated = (names.start != MISSING) | (names.stop != MISSING)
    used = ~np.isnan(values) & dated[:, np.newaxis]
    for problem, action, _ in conversion.log.lines:
        if action == "dropped":
            used[problem.rows, slice(None) if problem.series is None else problem.series % names.width] = False
    return used & ~conversion.log.skipped[names.key]


def spans_table(conversion: Conversion) -> pd.DataFrame:
    names, values = conversion.table.names, conversion.table.values
    row, column = np.divmod(np.arange(values.size), values.shape[1])
    rest = {**_dates(names, row), "value": values.ravel(), "used": _used(conversion).ravel()}
    return with_labels(names, names.key[row], column, rest).set_axis(names.labels(row))


def used_spans(conversion: Conversion, series: int, column: int) -> pd.DataFrame:
    """The `start`, `end` and `value` of the rows behind one series."""
    names = conversion.table.names
    rows = ((names.key == series) & _used(conversion)[:, column]).nonzero()[0]
    return pd.DataFrame({**_dates(names, rows), "value": conversion.table.values[rows, column]})


def problems_table(conversion: Conversion) -> pd.DataFrame:
    names = conversion.table.names
    lines = [
        line for line in conversion.log.shown() if line.problem.series is not None or line.problem.rows is not None
    ]

    def gathered(field: str) -> Ints:
        parts = (
            np.broadcast_to(_NONE if (own := getattr(line.problem, field)) is None else own, len(line.problem))
            for line in lines
        )
        return np.concatenate([np.empty(0, dtype=np.int64), *parts])

    row, series = gathered("rows"), gathered("series")
    key = np.where(series == _NONE, np.append(names.key, 0)[row], series // names.width)
    column = np.where(series == _NONE, _NONE, series % names.width)
    labels = np.full(len(row), None, dtype=object)
    labels[row != _NONE] = names.labels(row[row != _NONE]).to_flat_index().to_numpy(object)
    cases = [(line, case) for line in lines for case in range(len(line.problem))]
    rest = {
        "row": labels,
        **_dates(names, row),
        "action": np.array([line.action for line, _ in cases], dtype=object),
        "code": np.array([line.problem.code for line, _ in cases], dtype=object),
        "reason": np.array([line.problem.reason(case, names) for line, case in cases], dtype=object),
    }
    return with_labels(names, key, column, rest).take(np.lexsort((column, row, key))).reset_index(drop=True)
