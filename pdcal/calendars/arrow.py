"""Periods and Intervals that Arrow holds, as ``read_parquet(dtype_backend="pyarrow")`` leaves them."""

from __future__ import annotations

from typing import Any, TypeAlias

import pandas as pd

Column: TypeAlias = "pd.Series[Any] | pd.Index[Any]"


def from_arrow(column: Column) -> Column:
    """Such a column in pandas' own type, without which its values are integers or dicts. Any other is left alone."""
    if not isinstance(column.dtype, pd.ArrowDtype):
        return column
    arrow_type = column.dtype.pyarrow_dtype
    if getattr(arrow_type, "extension_name", None) not in ("pandas.period", "pandas.interval"):
        return column
    stored = column.array.__arrow_array__()  # type: ignore[attr-defined]
    return pd.Index(arrow_type.to_pandas_dtype().__from_arrow__(stored), name=column.name)
