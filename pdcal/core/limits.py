"""Sizes far above real use, past which pdcal refuses before it takes the memory."""

from __future__ import annotations

SPAN_YEARS = 100
"""The longest span. Placeholder dates such as 1900-01-01 and 2999-12-31 make longer ones."""

GRID_CELLS = 500_000
"""The most steps in one series' grid, where a pattern or a method needs each of them: 1,368 years of days."""

OUTPUT_VALUES = 100_000_000
"""The most values in one result."""

TABLE_ROWS = 30_000_000
"""The most rows in `table()`, which has eight columns."""

EXPLAINED_ROWS = 5_000_000
"""The most rows in `explain()`, which has a dozen columns and some text."""

HENDERSON_TERMS = 9_999
SEASONAL_YEARS = 999
"""The longest averages of seasonal adjustment. X-11's own are 101 terms and 15 years."""

RESIDUALS = 10_000
"""The most values in a series for `diagnostics()`, which needs a dense matrix with a row and a column for each."""
