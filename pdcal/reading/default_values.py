"""Which columns are converted when `values=` does not say."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from pdcal.core.arrays import Ints
from pdcal.core.errors import CalendarizeError
from pdcal.core.problems import Problem, Reason
from pdcal.reading.names import shown
from pdcal.reading.number_column import holds_numbers
from pdcal.reading.numbers.cells import Numbers
from pdcal.reading.numbers.contents import contents_of
from pdcal.reading.source import Source


def _left_out(column: pd.Series[Any], row: int) -> Problem:
    reason = Reason(
        "column {name} is left out, though {cell} looks like a figure. Name the columns to convert with values=, "
        "with or without this one.",
        name=shown(column.name),
        cell=shown(column.iloc[row]),
    )
    return Problem(reason, np.array([row]), action="kept")


def _may_be_identifiers(column: pd.Series[Any], row: int) -> CalendarizeError:
    return CalendarizeError(
        f"column {column.name!r} holds text such as {shown(column.iloc[row])} at position {row}, which may be "
        "figures or labels. Name the columns to convert with values=, with or without this one."
    )


def default_positions(
    source: Source, stop: Ints, numbers_at: Callable[[int], Numbers]
) -> tuple[list[int], list[Problem]]:
    """The columns of figures that no argument has taken, and warnings of those that may have been left out wrongly.

    Text that only may be figures is read if nothing else is. `stop` is the day after each row's span.
    """
    positions, ambiguous = [], {}
    for position, dtype in enumerate(source.dtypes):
        if position in source.taken_columns:
            continue
        if dtype.kind in "iuf":
            positions.append(position)
            continue
        column, is_categorical = source.column_at(position), isinstance(dtype, pd.CategoricalDtype)
        if not is_categorical and holds_numbers(column):
            positions.append(position)
            continue
        contents = contents_of(column, stop)
        if contents.what == "identifiers":
            raise _may_be_identifiers(column, contents.row)
        is_likely = contents.what == "likely figures" and not is_categorical
        if contents.what == "figures" or (is_likely and not numbers_at(position).invalid_rows):
            positions.append(position)
        elif contents.what != "words":
            ambiguous[position] = contents
    positions = _without_unnamed(source, positions)
    if not positions and len(ambiguous) == 1:
        return list(ambiguous), []
    warnings = []
    for position, contents in ambiguous.items():
        if contents.what == "digits" or not positions:
            raise _may_be_identifiers(source.column_at(position), contents.row)
        warnings.append(_left_out(source.column_at(position), contents.row))
    if not positions:
        raise CalendarizeError(f"no column of numbers is left to convert among {source.labels}. Name one with values=.")
    return positions, warnings


def _without_unnamed(source: Source, positions: list[int]) -> list[int]:
    # pd.read_csv calls a column without a heading "Unnamed: 0". A separator at each line's end makes an empty one.
    for position in {*positions[:1], *positions[-20:]}:
        name = source.labels[position]
        if not str(name).startswith("Unnamed: "):
            continue
        if source.column_at(position).isna().all():
            positions.remove(position)
        elif position == 0:
            raise CalendarizeError(
                f"column {name!r} looks like a saved index, and not a figure. Read the file with index_col=0, or "
                "name the columns to convert with values=."
            )
    return positions
