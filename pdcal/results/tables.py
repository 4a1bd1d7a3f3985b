"""The tables of a result."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from pdcal.core.arrays import Floats, Ints
from pdcal.results.labels import column_level, with_keys

STATUSES = pd.CategoricalDtype(["exact", "interpolated", "extrapolated"])


class Trust(NamedTuple):
    """A row for each period of each series, and a column for each column."""

    estimate: Floats
    std_error: Floats
    freedom: Floats
    floor: Floats
    """0 where the result is kept at or above 0, and otherwise NaN."""
    coverage: Floats
    exact: Floats
    first_day: pd.DatetimeIndex
    last_day: pd.DatetimeIndex


def trust_table(trust: Trust, rows: tuple[pd.Index[Any], Ints | slice], level: float, partial: bool) -> pd.DataFrame:
    index, order = rows
    estimate, error, freedom, floor, coverage, exact = (part.ravel()[order] for part in trust[:6])  # type: ignore[union-attr]
    degrees = np.where(freedom > 0, freedom, 0).astype(np.int64)
    quantile = np.zeros(int(degrees.max(initial=0)) + 1)
    used = np.bincount(degrees)[1:].nonzero()[0] + 1
    quantile[used] = special.stdtrit(used, (1 + level) / 2)
    margin = quantile[degrees] * error
    lower = estimate - margin
    beyond = coverage == 0 if partial else coverage < 1
    period = order if trust.estimate.shape[1] == 1 else np.arange(trust.estimate.size)[order] // trust.estimate.shape[1]
    columns = {
        "estimate": estimate.copy(),
        "std_error": error,
        "lower": np.where(lower < floor, floor, lower),
        "upper": estimate + margin,
        "coverage": coverage,
        "status": pd.Categorical.from_codes(np.where(exact > 0, 0, 1 + beyond), dtype=STATUSES),
        "start": trust.first_day[period],
        "end": trust.last_day[period],
    }
    return pd.DataFrame(columns, index=index, copy=False)


def by_series(
    frames: list[pd.DataFrame], keys: pd.MultiIndex | None, columns: pd.Index[Any] | list[Hashable], single: bool
) -> pd.DataFrame:
    """Join frames that have `series` and `column` numbers, and index them by the keys and the column."""
    if not frames:
        return pd.DataFrame()
    frame = pd.concat(frames).sort_values(["series", "column"])
    series, column = frame.pop("series").to_numpy(), frame.pop("column").to_numpy()
    level, codes = column_level(columns)
    if keys is None:
        return frame.set_axis(level.take(codes[column]))
    index = with_keys(keys, series, *(([], []) if single else ([level], [codes[column]])))
    return frame.set_axis(index.get_level_values(0) if index.nlevels == 1 else index)
