"""What `per=` cannot be combined with."""

from __future__ import annotations

import numpy as np
import pandas as pd

from pdcal.core.errors import CalendarizeError
from pdcal.engine.methods import Method
from pdcal.reading.ratios import Ratios
from pdcal.reading.rows import Rows


def require_usable_denominators(ratios: Ratios, table: Rows, methods: list[Method]) -> None:
    if table.given.get("overlap") == "add" and _has_rival_denominators(ratios, table):
        raise CalendarizeError(
            "per= cannot tell which row a ratio belongs to, since under overlap='add' its denominator has several "
            "for the same days. Give the ratio and its denominator a column each, so that they share a row."
        )
    if not all(method.plan.sums_cells for method in methods):
        raise CalendarizeError("per= divides one sum of steps by another, and 'nearest' has none. Use 'prorata'.")


def _has_rival_denominators(ratios: Ratios, table: Rows) -> bool:
    """Where a ratio is a series of its own, its rows find their denominators by days, vintage and `estimated`."""
    theirs = ratios.denominator[ratios.denominator // table.width != ratios.series // table.width]
    spans = table.spans.take(np.isin(table.spans.series, theirs))
    marks = [mark[spans.row] for mark in (table.vintage, table.estimated) if mark is not None]
    return bool((pd.Series(spans.value).groupby([spans.series, spans.start, spans.stop, *marks]).nunique() > 1).any())
