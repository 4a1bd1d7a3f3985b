"""A conversion as a workbook."""

from __future__ import annotations

import os
from typing import IO

import numpy as np

from pdcal.calendars.targets import OwnPeriods
from pdcal.core.errors import CalendarizeError, MissingExtraError
from pdcal.engine.conversion import Conversion
from pdcal.results.excel.contents import Contents
from pdcal.results.excel.files import read_destination, save
from pdcal.results.excel.sheet import MOST_COLUMNS, MOST_ROWS
from pdcal.results.explanation.choice import period_numbers
from pdcal.results.explanation.explainer import lines_of


def write_workbook(conversion: Conversion, path: str | os.PathLike[str] | IO[bytes]) -> None:
    destination = read_destination(path)
    try:
        from pdcal.results.excel.writer import workbook_bytes
    except ImportError as error:
        raise MissingExtraError("to_excel", "openpyxl", "excel") from error
    estimates = int(np.count_nonzero(~np.isnan(conversion.values)))
    _require_columns(conversion)
    _require_rows("Details", conversion.values.size)
    _require_rows("Spans", conversion.table.values.size)
    _require_rows("Problems", sum(len(line.problem) for line in conversion.log.lines))
    _require_rows("Explanation", 2 * estimates)  # each has a line and a sum, and may have more lines
    lines = lines_of(conversion, None, None)
    _require_rows("Explanation", len(lines.series) + int(lines.opens_period.sum()))

    contents = Contents(conversion)
    sheets = [contents.estimates(), contents.explanation(lines), contents.details()]
    save(workbook_bytes([*sheets, contents.spans(), contents.problems(), contents.settings()]), destination)


def _require_rows(sheet: str, count: int) -> None:
    if count >= MOST_ROWS:
        raise CalendarizeError(
            f"the sheet {sheet} would have at least {count + 1:,} rows, and Excel allows {MOST_ROWS:,}. Fit the "
            "series in batches, choose a coarser target, or save .estimates and .explain() with to_csv."
        )


def _require_columns(conversion: Conversion) -> None:
    names, periods = conversion.table.names, len(period_numbers(conversion))
    labels = 1 if names.keys is None else names.keys.nlevels + (names.columns is not None)
    if labels + periods > MOST_COLUMNS and not isinstance(conversion.settings.target, OwnPeriods):
        raise CalendarizeError(
            f"the sheet Estimates would have {periods:,} periods across, and Excel allows {MOST_COLUMNS:,} columns. "
            "Choose a coarser target, list fewer periods, or save .estimates with to_csv."
        )
