"""The figures to convert: which columns they are, and their values as a matrix of floats."""

from __future__ import annotations

import bisect
import re
from collections.abc import Callable, Hashable
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd

from pdcal.calendars.dates import from_arrow
from pdcal.calendars.days import month_of
from pdcal.calendars.periods import words_in
from pdcal.core.arrays import Floats, Ints, places
from pdcal.core.problems import Problem, error
from pdcal.reading.numbers import CURRENCY, GAPS, is_numeric, read_cell, read_cells, read_numbers

ROWS_TRIED = 200
IDENTIFIER = r"\b(id|no|nr|code|key|ref|number|account|acct|invoice|zip|postcode|phone|cik|gvkey|sku|serial)$"
_YEAR = r"(?:19|20)\d\d"
_CODE = rf"[A-Za-z]+(?:[- ]?0|-?)\d+|\d+X|\d\d?\.\d\d?\.\d{{2,4}}|{_YEAR}\.\d\d?\.\d\d?"
_WITH_EXTRAS = (
    rf"(?!{_YEAR}\D|0\d)[-+(<>~≈≤≥='\" ]*(?:{CURRENCY})? ?\d[\d,.' ]*"
    r"(?i:k|mm?|mn|bn?|[kmg]?wh?|kg|m3|bps?|pp|[ %$€£]?[^\w\s-].{0,3}|[¹²³⁴⁵⁶⁷⁸⁹]|"
    r" (?!day|week|month|quarter|year|(?-i:[A-Z][a-z]{2}))[^\d\s]{1,12}3?(?: [^\d\s]{1,4})?|)"
)
"""Such as "120 kWh", "1.2m" and "12*", but not "2024A", "10-K", "7 Mill Lane" or a number of months."""


class Values(NamedTuple):
    matrix: Floats
    """A row for each of the user's rows, and a column for each of `columns`."""
    columns: pd.Index[Any] | list[Hashable]
    problems: list[Problem]
    percent: Ints
    """The series that were written with a % sign."""


def contents_of(
    column: Any, any_number: bool = False
) -> Literal["figures", "more than figures", "years", "digits", "identifiers", "words"]:
    """What a column holds, by a few hundred of its rows. With `any_number`, one figure among words counts."""
    present = column.dropna() if column.dtype.kind in "iufOU" else column[:0]
    cells = present.iloc[:: 1 if any_number else max(len(present) // ROWS_TRIED, 1)].tolist()
    is_categorical = isinstance(column.dtype, pd.CategoricalDtype)
    is_named_so = re.search(IDENTIFIER, words_in(column.name)) or str(column.name).endswith("#")
    if all(map(is_numeric, cells)):
        return "words" if not cells or is_categorical or (any_number and is_named_so) else "figures"
    texts = [str(cell).strip() for cell in cells]
    faults = [
        (text, read_cell(text).fault) for text in texts if re.search(r"\d", text) and not re.fullmatch(_CODE, text)
    ]
    numbers = [text for text, fault in faults if not fault]
    extras = [text for text, fault in faults if fault and re.fullmatch(_WITH_EXTRAS, text)]
    known = {*numbers, *extras}
    others = [text for text in texts if len(text) > 4 and text not in known and text.lower() not in GAPS]
    is_mostly_words = len(others) > len(numbers + extras) and (len(set(others)) > 1 or len(set(numbers + extras)) < 2)
    if not numbers + extras or (is_mostly_words and not (any_number and numbers)) or (any_number and is_named_so):
        return "words"
    if is_categorical or len(extras) > len(numbers) or len(others) > len(numbers):
        return (
            "words"
            if is_named_so or (all(map(str.isdecimal, numbers + extras)) and is_categorical)
            else "more than figures"
        )
    if is_named_so or any(re.match(r"0\d", text) for text in numbers):
        return "identifiers"
    if all(re.fullmatch(rf"{_YEAR}(\.\d\d?)?|\d\d?\.{_YEAR}", text) for text in numbers):
        return "years"
    are_long_and_alike = len(set(map(len, numbers))) == 1 and len(numbers[0]) >= 5
    are_much_repeated = 2 * len(set(numbers)) <= len(numbers) == len(texts)
    are_digits = all(re.fullmatch(r"\d+([eE]\d+)?", text) for text in numbers)
    return "digits" if are_digits and (are_long_and_alike or are_much_repeated) else "figures"


def default_positions(
    frame: pd.DataFrame, spare: list[int], stops: Callable[[], Ints]
) -> tuple[list[int], list[Problem]]:
    """The spare columns that hold figures. Text that only may be figures is read if nothing else is.

    `stops` gives the day after each row's span, by which a column of each row's own year is known.
    """
    dtypes, doubtful = frame.dtypes.tolist(), {}
    found = [position for position in spare if dtypes[position].kind in "iuf"]
    for position in sorted(set(spare).difference(found)):
        contents = contents_of(from_arrow(frame.iloc[:, position]))
        if contents == "years":
            distance = read_numbers(frame.iloc[:, position]).values - (month_of(stops() - 1) // 12 + 1970)
            contents = "digits" if ((np.abs(distance) > 1) | (distance % 1 > 0)).any() else "words"
        if contents == "figures":
            bisect.insort(found, position)
        elif contents != "words":
            doubtful[position] = contents
    # pd.read_csv calls a column without a heading "Unnamed: 0". A separator at each line's end makes an empty one.
    for position in {*found[:1], *found[-20:]} if frame.columns.dtype.kind == "O" else ():
        if str(frame.columns[position]).startswith("Unnamed: "):
            if frame.iloc[:, position].isna().all():
                found.remove(position)
            elif position == 0:
                raise error("saved_index", name=frame.columns[0])
    if not found and len(doubtful) == 1 and "identifiers" not in doubtful.values():
        return list(doubtful), []
    problems = []
    for position, contents in doubtful.items():
        column = frame.iloc[:, position]
        row = column.astype(str).str.contains(r"\d", na=False).to_numpy().argmax()
        if contents != "more than figures" or not found:
            raise error("figures_or_labels", name=column.name, cell=column.iloc[row], position=row)
        problems.append(Problem("column_left_out", rows=np.array([row]), name=column.name, cell=column.iloc[row]))
    if not found:
        raise error("no_figures", columns=list(frame.columns[:12]))
    return found, problems


def _thousands_taken_for_decimals(floats: Floats) -> Ints:
    """The rows in which `pd.read_csv` may have made 44.16 of "44.160". Worth asking of a table with decimal commas."""
    size = np.abs(floats[np.isfinite(floats)])
    could_be = (((size == 0) | (size >= 1)) & (size < 1000) & (size == size.round(3))).all()
    return np.flatnonzero(could_be & np.isfinite(floats) & (floats != floats.round()))


def _mark_shown(table: pd.DataFrame) -> str | None:
    """The decimal mark that a table's columns show, if they agree. 44.16 shows none, if beside it stands 44.161."""
    marks = set()
    for _, column in table.head(ROWS_TRIED).items():
        if column.dtype.kind == "f":
            floats = column.to_numpy(float, na_value=np.nan)
            is_open = len(_thousands_taken_for_decimals(floats)) and (np.abs(floats - floats.round(2)) > 1e-9).any()
            marks |= {"."} if (np.abs(floats - floats.round()) > 0).any() and not is_open else set()
        elif column.dtype.kind in "OU" and contents_of(column) == "figures":
            point, comma = read_cells(column)[["with_point", "with_comma"]].notna().to_numpy().T
            marks |= {mark for mark, shows in ((".", point & ~comma), (",", comma & ~point)) if shows.any()}
    return marks.pop() if len(marks) == 1 else None


def read_values(
    figures: Any, positions: list[int], key: Ints, decimal: str | None, is_wide: bool, table: Any
) -> Values:
    """`figures` is one column, or a frame with the columns to read at these positions. `table` has all the columns."""
    problems, percent = list[Problem](), [key[:0]]
    if figures.ndim == 1:
        labels, columns = [figures.name], [figures]
    elif len(positions) == figures.shape[1] > 3 and all(dtype.kind in "iuf" for dtype in set(figures.dtypes.tolist())):
        labels, columns = figures.columns.take(positions), []
    else:
        labels = figures.columns.take(positions)
        columns = [from_arrow(figures.iloc[:, position]) for position in positions]
    read = [read_numbers(column, decimal, key) for column in columns]
    is_open = [any(problem.code == "decimal_mark" for problem in numbers.problems) for numbers in read]
    if any(is_open) and table.ndim == 2 and (mark := _mark_shown(table)):
        read = [
            read_numbers(column, mark, key) if again else own
            for column, own, again in zip(columns, read, is_open, strict=True)
        ]
    if len(read) == 1:
        matrix = read[0].values[:, np.newaxis]
    elif read:
        matrix = np.column_stack([numbers.values for numbers in read])
    else:  # one call for a whole frame of numbers
        matrix = figures.to_numpy(dtype=float).take(positions, axis=1)

    has_decimal_comma = any(numbers.has_decimal_comma for numbers in read)
    for place, (column, numbers) in enumerate(zip(columns, read, strict=True)):
        for problem in numbers.problems:
            problems.append(
                Problem(problem.code, key[problem.rows] * len(labels) + place, problem.rows, **problem.data)
            )
        if numbers.percent_rows is not None:
            percent.append(np.unique(key[numbers.percent_rows]) * len(labels) + place)
        if has_decimal_comma and (is_wide or column.dtype.kind == "f"):
            floats = np.array([cell if isinstance(cell, float) else np.nan for cell in column.tolist()])
            rows = _thousands_taken_for_decimals(floats)
            problems.append(Problem("thousands_or_decimals", key[rows] * len(labels) + place, rows, value=floats[rows]))
    if (is_infinite := np.isinf(matrix)).any():
        rows, column_places = places(is_infinite)
        problems.append(Problem("infinite_value", key[rows] * len(labels) + column_places, rows))
    return Values(matrix, labels, problems, np.concatenate(percent))
