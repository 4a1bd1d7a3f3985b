"""Cells that are no numbers, or are in another unit than the rest of their series."""

from __future__ import annotations

import re

import numpy as np

from pdcal.core.arrays import Floats, Ints
from pdcal.core.problems import Each, Problem, Reason
from pdcal.reading.characters import as_seen
from pdcal.reading.numbers.cells import Cells
from pdcal.reading.numbers.styles import SCALE

_SCALED = re.compile(rf"[0-9] ?{SCALE}\b")


def _cure(cell: object) -> str:
    if isinstance(cell, str) and _SCALED.search(as_seen(cell)):
        return "Write it out in full, in the units of the other rows."
    return (
        "Write the number alone, with no unit or footnote mark; put NaN for a gap; or drop the row if it is a heading."
    )


def not_numbers(cells: Cells) -> list[Problem]:
    dashes, others = cells.is_dash.nonzero()[0], cells.is_unreadable.nonzero()[0]
    dash = Reason(
        "{cell} can stand for 0 or for a gap. Say which, with .replace({cell}, '0') or .replace({cell}, 'NA').",
        cell=cells.quoted(dashes),
    )
    other = Reason(
        "{cell} is not a number. {cure} If the column holds no figures, name those that do with values=.",
        cell=cells.quoted(others),
        cure=Each(_cure, cells.cell[others]),
    )
    return [Problem(other, others), Problem(dash, dashes)]


def mixed_units(cells: Cells, array: Floats, series: Ints) -> list[Problem]:
    """Rows in another unit than their series' first. Statements give a currency once, but a % sign every time."""
    counts = ~np.isnan(array) & (array != 0)  # 0 is the same in any unit
    marked = (counts & (cells.unit > 0)).nonzero()[0]
    if not len(marked):
        return []
    with_unit, first = np.unique(series[marked], return_index=True)
    example_of_series = np.full(int(series.max()) + 1, -1)
    example_of_series[with_unit] = marked[first]
    example = example_of_series[series]
    differs = counts & (example >= 0) & (cells.unit != cells.unit[example])
    is_percent = np.array([unit == "%" for unit in cells.units])[cells.unit]

    bare = (differs & (cells.unit == 0) & is_percent[example]).nonzero()[0]
    bare_reason = Reason(
        "{cell} has no % sign, and {example} has, so it may be a percentage or a fraction. Give every value a % "
        "sign, or write them all as fractions.",
        cell=cells.quoted(bare),
        example=cells.quoted(example[bare]),
    )
    other = (differs & (cells.unit > 0)).nonzero()[0]
    other_reason = Reason(
        "{cell} and {example} are in different units. Put them in one unit, written one way, or convert them as "
        "separate series.",
        cell=cells.quoted(other),
        example=cells.quoted(example[other]),
    )
    return [Problem(bare_reason, bare), Problem(other_reason, other)]
