"""What `per=` cannot be combined with."""

from __future__ import annotations

import numpy as np
import pandas as pd

from pdcal.core.errors import CalendarizeError
from pdcal.engine.methods import Method
from pdcal.reading.ratios import Ratios
from pdcal.reading.table import Table


def require_usable_denominators(ratios: Ratios, table: Table, methods: list[Method]) -> None:
    if table.is_peak().ravel()[ratios.denominator].any():
        raise CalendarizeError("per= adds up a ratio's denominator over time, so that cannot be a peak.")
    if _has_a_register(ratios, table):
        raise CalendarizeError(
            "per= would multiply each ratio by a register's reading, and not by the use since the read before. "
            "Convert that use, from .diff(), as a flow."
        )
    if table.overlap == "add" and _has_rival_denominators(ratios, table):
        raise CalendarizeError(
            "per= cannot tell which row a ratio belongs to, since under overlap='add' its denominator has several "
            "for the same days. Give the ratio and its denominator a column each, so that they share a row."
        )
    if not all(method.plan.sums_cells for method in methods):
        raise CalendarizeError("per= divides one sum of steps by another, and 'nearest' has none. Use 'prorata'.")


def _has_a_register(ratios: Ratios, table: Table) -> bool:
    if table.cumulative is None or not table.cumulative.is_register:
        return False
    series, columns = np.divmod(ratios.denominator, len(table.kinds))
    if table.series_kinds is None:
        return bool(table.cumulative.columns[columns].any())
    return bool((table.series_kinds[series] == "cumulative").any())


def _has_rival_denominators(ratios: Ratios, table: Table) -> bool:
    """Where a ratio is a series of its own, its rows find their denominators by days, vintage and `estimated`."""
    own, theirs = ratios.member // len(table.kinds), ratios.denominator // len(table.kinds)
    spans = table.spans.take(np.isin(table.spans.series, theirs[theirs != own]))
    marks = [mark[spans.row] for mark in (table.vintage, table.estimated) if mark is not None]
    rows = pd.DataFrame(np.column_stack([spans.series, spans.start, spans.stop, *marks]))
    return bool((pd.DataFrame(spans.values).groupby([rows[name] for name in rows]).nunique() > 1).any(axis=None))
