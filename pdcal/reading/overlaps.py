"""Rows that repeat or overlap, reduced to an independent set."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pdcal.errors import Fault, Note
from pdcal.forest import ROUNDING_ERROR, Forest
from pdcal.ranges import changes, mark
from pdcal.reading.names import Names, shown_number
from pdcal.spans import Spans


class Resolved(NamedTuple):
    spans: Spans
    """The binding ones are independent, and disjoint unless they cross."""
    reported: Spans
    """The rows without their repeats."""
    notes: list[Note]


def resolve(spans: Spans, names: Names) -> Resolved:
    """Check that overlapping totals agree, and turn them into their differences."""
    overlapping = spans.overlapping()
    if not len(overlapping):
        return Resolved(spans, spans, [])
    repeat = ~(changes(spans.start_key) | changes(spans.stop))
    repeat[1:] &= (spans.values[1:] == spans.values[:-1]).all(axis=1)
    spans = spans.take(~repeat)
    tangled = mark(overlapping, int(spans.series[-1]) + 1)[spans.series]
    if spans.variance is not None:
        tangled &= spans.variance == 0
    if not tangled.any():
        return Resolved(spans, spans, [])
    rows = spans.take(tangled)
    forest = Forest(rows)
    spare = (~forest.kept).nonzero()[0]
    implied = forest.implied(spare)
    size = np.maximum.reduceat(np.abs(rows.values), changes(rows.series).nonzero()[0])[
        changes(rows.series).cumsum() - 1
    ]
    wrong = (np.abs(rows.values[spare] - implied) > ROUNDING_ERROR * size[spare]).any(axis=1)
    if wrong.any():
        spare, implied = spare[wrong], implied[wrong]

        def explain(case: int) -> str:
            others = names.rows(rows.row[forest.cycle(spare[case])].tolist())
            return (
                f"its total is {shown_number(rows.values[spare[case], 0])}, but by {others} it is "
                f"{shown_number(implied[case, 0])}. If they are different series, add the column that tells "
                "them apart to by=."
            )

        raise Fault(explain, rows.series[spare], rows.row[spare])
    return Resolved(spans.take(~tangled).join(forest.differences()).sorted(), spans, [])
