"""`explain()`: which reported rows feed each period, and by how much."""

from pdcal.results.explanation.table import explanation

__all__ = ["explanation"]
