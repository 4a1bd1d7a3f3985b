"""`spans` and `problems`: the input as it was read, and what became of each row."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from pdcal.calendars.days import MISSING, timestamps
from pdcal.core.arrays import Bools, Ints
from pdcal.engine.conversion import Conversion
from pdcal.reading.names import Names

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
    if names.columns is not None:
        labels = np.append(pd.Index(names.columns).to_flat_index().to_numpy(object), np.array([None]))
        rest = {"column": labels[column]} | rest
    frame = pd.DataFrame(rest)
    if names.keys is None:
        return frame
    return pd.concat([names.keys.take(series).to_frame(index=False, allow_duplicates=True), frame], axis=1)


def _used(conversion: Conversion) -> Bools:
    """For each of the user's rows and columns."""
    names, values = conversion.table.names, conversion.table.values.array
    dated = (names.start != MISSING) | (names.stop != MISSING)
    used = ~np.isnan(values) & dated[:, np.newaxis]
    skipped = np.zeros((conversion.table.series_count, values.shape[1]), dtype=bool)
    for problem in conversion.log.problems:
        columns = slice(None) if problem.columns is None else problem.columns
        if problem.action == "dropped":
            used[problem.rows, columns] = False
        elif problem.action == "skipped":
            skipped[names.series[problem.rows] if problem.series is None else problem.series, columns] = True
    return used & ~skipped[names.series]


def spans_table(conversion: Conversion) -> pd.DataFrame:
    names, values = conversion.table.names, conversion.table.values.array
    row, column = np.divmod(np.arange(values.size), values.shape[1])
    rest = {**_dates(names, row), "value": values.ravel(), "used": _used(conversion).ravel()}
    return with_labels(names, names.series[row], column, rest).set_axis(names.labels(row))


def used_spans(conversion: Conversion, series: int, column: int) -> pd.DataFrame:
    """The `start`, `end` and `value` of the rows behind one series."""
    names = conversion.table.names
    rows = ((names.series == series) & _used(conversion)[:, column]).nonzero()[0]
    return pd.DataFrame({**_dates(names, rows), "value": conversion.table.values.array[rows, column]})


def problems_table(conversion: Conversion) -> pd.DataFrame:
    names, problems = conversion.table.names, conversion.log.problems

    def gathered(parts: list[Ints | None]) -> Ints:
        pairs = zip(problems, parts, strict=True)
        filled = [np.full(len(problem), _NONE) if part is None else part for problem, part in pairs]
        return np.concatenate([np.empty(0, dtype=np.int64), *filled])

    row, column = gathered([problem.rows for problem in problems]), gathered([problem.columns for problem in problems])
    series = gathered(
        [names.series[problem.rows] if problem.series is None else problem.series for problem in problems]
    )
    labels = np.full(len(row), None, dtype=object)
    labels[row != _NONE] = names.labels(row[row != _NONE]).to_flat_index().to_numpy(object)
    cases = [(problem, case) for problem in problems for case in range(len(problem))]
    rest = {
        "row": labels,
        **_dates(names, row),
        "action": np.array([problem.action for problem, _ in cases], dtype=object),
        "reason": np.array([problem.reason_alone(case) for problem, case in cases], dtype=object),
    }
    return with_labels(names, series, column, rest).take(np.lexsort((column, row, series))).reset_index(drop=True)
