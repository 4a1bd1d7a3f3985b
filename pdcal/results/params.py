"""`params`: what was estimated for each series and column."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from pdcal.engine.misses import misses_of
from pdcal.engine.solution import Solution
from pdcal.reading.rows import Rows
from pdcal.results.labels import column_level, with_keys


def params_of(solution: Solution) -> pd.DataFrame:
    """A row for each series and column, with their numbers in the table."""
    block, misses = solution.block, misses_of(solution)
    entries: dict[str, Any] = {
        "series": block.table_series[:, np.newaxis],
        "column": block.table_columns,
        "grid": np.array(block.grid.name, dtype=object),
        "spans": np.bincount(solution.data.spans.series)[:, np.newaxis],
        "sigma": np.nan,
        "method": np.array(solution.chunk.method.name, dtype=object),
        **solution.posterior.parameters(),
        **solution.chunk.params.named(),
        **({} if misses is None else {"largest_miss": misses.largest(len(block))}),
        "bounded": solution.chunk.bound.changed,
    }
    shape = block.table_columns.shape
    return pd.DataFrame({name: np.broadcast_to(entry, shape).ravel() for name, entry in entries.items()})


def params_table(frames: list[pd.DataFrame], table: Rows) -> pd.DataFrame:
    """Those frames joined, and indexed by the keys and, where the result is a DataFrame, by the column."""
    if not frames:
        return pd.DataFrame()
    frame = pd.concat(frames).infer_objects().sort_values(["series", "column"])
    last = [name for name in ("bounded", "method", "reason") if name in frame]  # after every method's own
    frame = frame[[*frame.columns.drop(last), *last]]
    series, column = frame.pop("series").to_numpy(), frame.pop("column").to_numpy()
    level, codes = column_level(table.names.columns)
    keys = table.names.keys
    if keys is None:
        return frame.set_axis(level.take(codes[column]))
    index = with_keys(keys, series, [], []) if table.names.single else with_keys(keys, series, [level], [codes[column]])
    return frame.set_axis(index.get_level_values(0) if index.nlevels == 1 else index)
