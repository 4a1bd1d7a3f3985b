"""A column that marks estimates, and that no argument names."""

from __future__ import annotations

from functools import cached_property

import pandas as pd

from pdcal.calendars.dates import Column, distinct
from pdcal.calendars.labels import estimate_in_label, estimate_in_mark, words_in_name
from pdcal.reading.source import Source

_OTHER_USES = ("B", "F", "P")
"""Alone, these marks are as likely to be classes or grades."""


def _marks_estimates(column: Column) -> bool:
    if pd.api.types.is_bool_dtype(column.dtype):
        is_named_so = any(word.startswith(("estimate", "forecast")) for word in words_in_name(column.name))
        return is_named_so and bool(column.any())
    if pd.api.types.infer_dtype(column) not in ("string", "categorical"):
        return False
    texts = distinct(column)[1]
    if not all(isinstance(text, str) for text in texts):
        return False
    if all(estimate_in_mark(text) is not None for text in texts):
        return any(estimate_in_mark(text) and text.strip().upper() not in _OTHER_USES for text in texts)
    return all(estimate_in_label(text) is not None for text in texts) and any(map(estimate_in_label, texts))


class UnusedMarks:
    """The search takes a pass over the spare columns, so it waits for a target to which estimates matter."""

    def __init__(self, source: Source) -> None:
        self._source = source

    @cached_property
    def column(self) -> str | None:
        """The first such column's name, as a message shows it."""
        frame, columns = self._source.obj, self._source.columns
        assert isinstance(frame, pd.DataFrame)
        assert columns is not None
        spare = columns.delete(list(self._source.taken_columns))  # by name, since the user may have dropped some since
        return next((repr(name) for name, column in frame.items() if name in spare and _marks_estimates(column)), None)

    def __getstate__(self) -> dict[str, str | None]:
        return {"column": self.column}  # and not the user's whole table
