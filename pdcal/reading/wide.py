"""Periods across the columns: such a table is read as its long form."""

from __future__ import annotations

from typing import Any

import pandas as pd

from pdcal.reading.table import Description


def as_long(
    obj: pd.Series[Any] | pd.DataFrame, values: object, description: Description
) -> tuple[pd.Series[Any] | pd.DataFrame, object, Description]:
    """The object, `values` and description to read. Those of a long table come back as they are."""
    return obj, values, description
