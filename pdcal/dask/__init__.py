"""`.calendarize` for Dask DataFrames. Importing this module registers it.

Each series is brought into one partition, and each partition goes through the pandas code. Whatever that code works
out from a whole table is either read from the meta or refused, so that no partition reads its rows in its own way.
"""

from pdcal.core.errors import MissingExtraError

try:
    import dask.dataframe  # noqa: F401
except ImportError as error:
    raise MissingExtraError("pdcal.dask", "Dask", "dask") from error

from pdcal.dask.accessor import DaskCalendarizer, calendarize

__all__ = ["DaskCalendarizer", "calendarize"]
