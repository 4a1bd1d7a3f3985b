"""The figures to convert: which columns they are, and their values as a matrix of floats."""

from __future__ import annotations

import bisect
from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pdcal.calendars.dates import from_arrow
from pdcal.calendars.days import month_of
from pdcal.calendars.periods import Panel
from pdcal.core.arrays import Bools, Floats, Ints, places
from pdcal.core.names import Names
from pdcal.core.problems import Problem, error
from pdcal.reading.fields import Fields
from pdcal.reading.numbers import (
    ROWS_TRIED,
    contents_of,
    read_cells,
    read_numbers,
)
from pdcal.reading.times import holds_labels, read_calendars, read_times


class Values(NamedTuple):
    matrix: Floats
    """A row for each of the user's rows, and a column for each of `columns`."""
    columns: pd.Index[Any] | list[Hashable]
    left_out: list[Problem]
    """Of the columns that were not read."""
    problems: list[Problem]
    percent: Ints
    """The series that were written with a % sign."""


def _default_positions(frame: pd.DataFrame, fields: Fields, key: Ints) -> tuple[list[int], list[Problem]]:
    """The spare columns that hold figures. Text that only may be figures is read if nothing else is."""
    spare = fields.positions
    dtypes, doubtful = frame.dtypes.tolist(), {}
    found = [position for position in spare if dtypes[position].kind in "iuf"]
    for position in sorted(set(spare).difference(found)):
        contents = contents_of(from_arrow(frame.iloc[:, position]))
        if contents == "years":  # which may be each row's own
            stop = read_times(fields, key, read_calendars(fields) if holds_labels(fields) else None, points=True).stop
            distance = read_numbers(frame.iloc[:, position]).values - (month_of(stop - 1) // 12 + 1970)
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


def _thousands_taken_for_decimals(floats: Floats) -> Bools:
    """The rows in which `pd.read_csv` may have made 44.16 of "44.160". Worth asking of a table with decimal commas."""
    size = np.abs(floats[np.isfinite(floats)])
    could_be = (((size == 0) | (size >= 1)) & (size < 1000) & (size == size.round(3))).all()
    return could_be & np.isfinite(floats) & (floats != floats.round())


def _mark_shown(table: pd.DataFrame) -> str | None:
    """The decimal mark that a table's columns show, if they agree. 44.16 shows none, if beside it stands 44.161."""
    marks = set()
    for _, column in table.head(ROWS_TRIED).items():
        if column.dtype.kind == "f":
            floats = column.to_numpy(float, na_value=np.nan)
            is_open = _thousands_taken_for_decimals(floats).any() and (np.abs(floats - floats.round(2)) > 1e-9).any()
            if (np.abs(floats - floats.round()) > 0).any() and not is_open:
                marks.add(".")
        elif column.dtype.kind in "OU" and contents_of(column) == "figures":
            point, comma = read_cells(column)[["with_point", "with_comma"]].notna().to_numpy().T
            marks |= {mark for mark, shows in ((".", point & ~comma), (",", comma & ~point)) if shows.any()}
    return marks.pop() if len(marks) == 1 else None


def cells_problem(code: str, holds: Bools, key: Ints) -> Problem:
    """A problem with some cells of the matrix of figures."""
    row, column = places(holds)
    return Problem(code, key[row] * holds.shape[1] + column, row)


def read_values(fields: Fields, key: Ints) -> Values:
    figures: Any = fields.figures
    positions, left_out = fields.positions, list[Problem]()
    if figures.ndim == 1:
        labels, columns = [figures.name], [figures]
    else:
        if "values" not in fields.given:
            positions, left_out = _default_positions(figures, fields, key)
        labels = figures.columns.take(positions)
        if len(positions) == figures.shape[1] > 3 and all(
            dtype.kind in "iuf" for dtype in set(figures.dtypes.tolist())
        ):
            columns = []
        else:
            columns = [from_arrow(figures.iloc[:, position]) for position in positions]
    read = [read_numbers(column, fields.given.get("decimal"), key) for column in columns]
    is_open = [any(problem.code == "decimal_mark" for problem in numbers.problems) for numbers in read]
    if any(is_open) and fields.table.ndim == 2 and (mark := _mark_shown(fields.table)):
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
    problems, percent = [], [key[:0]]
    for place, (column, numbers) in enumerate(zip(columns, read, strict=True)):
        panel = Panel(key, list(numbers.problems))
        if has_decimal_comma and (fields.is_wide or column.dtype.kind == "f"):
            floats = np.array([cell if isinstance(cell, float) else np.nan for cell in column.tolist()])
            panel.flag("thousands_or_decimals", _thousands_taken_for_decimals(floats), value=floats)
        problems += [
            Problem(own.code, key[own.rows] * len(labels) + place, own.rows, **own.data) for own in panel.problems
        ]
        if numbers.percent_rows is not None:
            percent.append(np.unique(key[numbers.percent_rows]) * len(labels) + place)
    if (is_infinite := np.isinf(matrix)).any():
        problems.append(cells_problem("infinite_value", is_infinite, key))
    return Values(matrix, labels, left_out, problems, np.concatenate(percent))


def on_one_basis(values: Floats, fields: Fields, names: Names, vintage: Ints) -> tuple[Floats, list[Problem]]:
    """Put figures from several filings on the basis of the latest stock split, and in the units of the latest filing.

    A row's "basis" is how many shares the company's first had become by its filing. The rows are in the order in which
    they were filed. Under `as_of` the later ones are absent, and so set neither.
    """
    basis = pd.Series(fields.numbers("basis"))
    measure = np.asarray(fields.columns["measure"][0])
    shares = np.asarray(basis.groupby(names.company[names.key]).transform("last") / basis)
    split = shares ** (1.0 * (measure == "shares") - (measure == "per share"))
    values = values * split
    unit = _corrections(pd.Series(values), names, vintage)
    split_series, first = np.unique(names.key[split != 1], return_index=True)
    return values * unit, [
        Problem("split_adjusted", split_series, shares=shares[split != 1][first]),
        Problem("corrected", rows=np.arange(len(unit)), value=values / split, unit=unit).take(unit != 1),
    ]


def _corrections(values: pd.Series[float], names: Names, vintage: Ints) -> Floats:
    """The factors for figures that another filing gives with the other sign, or at a power of 1,000.

    The newest sign is right. So is the size that is like the latest filing's, unless that is smaller than most, and so
    has left out its thousands itself. An item's other figures in a faulty filing have its fault, if they look so.
    """
    days, filing = [names.key, names.start, names.stop], [names.key, vintage]
    size = pd.Series(np.log10(values.abs().where(values != 0)) / 3)
    filings = size.groupby(filing).median().groupby(level=0)
    usual = filings.last().clip(filings.quantile(0.5, "lower")).to_numpy()[names.key]
    order = np.argsort((size - usual).abs().fillna(np.inf).to_numpy())
    apart = size.take(order).groupby([own[order] for own in days]).transform("first").sort_index() - size
    is_a_slip = (apart.round() != 0) & ((apart - apart.round()).abs() < 0.003)
    power = apart.round().where(is_a_slip).groupby(filing).transform("first")
    flips = (values == -values.groupby(days).transform("last")) & (values != 0)
    flips |= flips.groupby(filing).transform("any") & (values * values.groupby(names.key).transform("median") < 0)
    return np.where((size + power - usual).abs() < (size - usual).abs(), 1000**power, 1) * np.where(flips, -1, 1)
