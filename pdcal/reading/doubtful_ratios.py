"""Ratios that can be converted as they stand, but would not come out as their owner expects."""

from __future__ import annotations

import numpy as np
import pandas as pd

from pdcal.core.problems import Problem, Reason
from pdcal.reading.table import Table

_REVISED = 0.01
"""The share by which a denominator must have changed."""

_PERCENT_AS_FLOW = (
    "it is a percentage, and is added up and shared out like an amount. Say what it is a ratio to, as in "
    "per={'margin': 'revenue'}, or make it a 'mean' with kind=. If it does add up, convert it to plain numbers first."
)
_OLD_DENOMINATOR = (
    "it is a ratio to {old:.12g}, and a later row makes that {new:.12g}. Its numerator is kept, so the ratio changes. "
    "To keep the ratio, give it again beside that row."
)


def doubtful_ratios(table: Table) -> list[Problem]:
    problems = [_percent_as_flow(table, column) for column in table.values.percent_rows]
    if table.ratios is not None and (table.vintage is not None or table.estimated is not None):
        problems.append(_with_old_denominators(table))
    return problems


def _percent_as_flow(table: Table, column: int) -> Problem:
    """Each series' first such row."""
    rows = table.values.percent_rows[column]
    series, first = np.unique(table.names.series[rows], return_index=True)
    kinds = table.kinds[column] if table.series_kinds is None else table.series_kinds[series]
    is_running = table.cumulative is not None and table.cumulative.columns[column]
    is_flow = (kinds == "flow") & ~table.is_ratio(series * len(table.kinds) + column) & (not is_running)
    return Problem(_PERCENT_AS_FLOW, rows[first[is_flow]], columns=np.full(is_flow.sum(), column), action="kept")


def _with_old_denominators(table: Table) -> Problem:
    """The ratios that stand, where the denominator that stands for their days is not the one they were given with."""
    ratios, figures, width = table.ratios, table.values.array, len(table.kinds)
    assert ratios is not None
    row, column = (~np.isnan(figures)).nonzero()
    member, names = table.names.series[row] * width + column, table.names
    cells = pd.DataFrame({"row": row, "member": member, "start": names.start[row], "stop": names.stop[row]})
    cells["value"], cells["paired_with"] = figures[row, column], ratios.by_row[row, column]

    # Of the rows for the same days, an actual beats an estimate, then the preferred one wins, and then the newest.
    is_actual = None if table.estimated is None else ~table.estimated
    merits = table.vintage, None if table.preference is None else -table.preference, is_actual
    by_merit = np.lexsort([merit[row] for merit in merits if merit is not None])
    standing = cells.take(by_merit).drop_duplicates(["member", "start", "stop"], keep="last")

    pairs = standing.merge(pd.DataFrame({"member": ratios.member, "denominator": ratios.denominator}))
    denominators = standing[["member", "start", "stop", "value"]].rename(columns={"member": "denominator"})
    pairs = pairs.merge(denominators, on=["denominator", "start", "stop"], suffixes=("", "_now"))
    old, new = pairs["paired_with"], pairs["value_now"]
    found = pairs[(new - old).abs() > _REVISED * old.abs()]
    reason = Reason(_OLD_DENOMINATOR, old=found["paired_with"].to_numpy(), new=found["value_now"].to_numpy())
    return Problem(reason, found["row"].to_numpy(), columns=found["member"].to_numpy() % width, action="kept")
