"""Sheets of values and looks, as the bytes of a workbook. This is the only module that uses XlsxWriter."""

from __future__ import annotations

import datetime as dt
import io
import itertools
import math
from collections.abc import Callable, Iterable
from functools import cache
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pdcal.core.errors import MissingExtraError
from pdcal.core.names import without_midnight

_LONGEST_TEXT, _CUT = 32_767, " [cut short]"
_WIDEST = 90
_HEADER = {"bold": True, "font_color": "white", "bg_color": "#1F3864", "indent": 1, "quote_prefix": True}


class Formula(NamedTuple):
    """Only these are written as formulas. No text is, whatever it starts with."""

    text: str
    value: float | str


class Look(NamedTuple):
    decimals: int | None = None
    """None for a label, and -1 for scientific notation. With `percent` and 4, 0.1575 shows as 15.75%."""
    percent: bool = False
    estimated: bool = False
    extrapolated: bool = False
    total: bool = False


class Column(NamedTuple):
    header: object
    values: Any
    looks: Iterable[Look] = itertools.repeat(Look())


class Sheet(NamedTuple):
    title: str
    columns: list[Column]
    frozen_columns: int = 0
    legend: str = ""
    notice: str = ""
    """It stands in a box under the table, so that programs that read the sheet find only the table."""
    is_input: bool = False
    """Whether formulas point to its cells, so that it must not be sorted."""


def _storable(value: Any) -> Any:
    """A number, a date, a flag, a formula or None where Excel can hold the value as that, and otherwise text."""
    value = value.item() if isinstance(value, np.number | np.bool_) else value
    if (
        isinstance(value, Formula)
        or (isinstance(value, int) and abs(value) < 10**15)
        or (isinstance(value, float) and math.isfinite(value))
    ):
        return value  # Excel keeps 15 digits
    if pd.isna(value) is True:
        return None
    # Excel has no zones and no dates before 1900, which it takes for a leap year.
    if isinstance(value, dt.date) and getattr(value, "tzinfo", None) is None and (value.year, value.month) > (1900, 2):
        return value.date() if isinstance(value, dt.datetime) and value.time() == dt.time() else value
    text = ", ".join(map(without_midnight, value if isinstance(value, tuple) else [value]))
    text = (value if isinstance(value, str) else text).encode(errors="backslashreplace").decode()
    if len(units := text.encode("utf-16-le")) > 2 * _LONGEST_TEXT:
        return units[: 2 * (_LONGEST_TEXT - len(_CUT))].decode("utf-16-le", "ignore") + _CUT
    return text or None


def _properties(look: Look, kind: type, wraps: bool) -> dict[str, Any]:
    """Of a cell's format. Figures stand to the right, and labels to the left."""
    is_figure = look.decimals is not None and kind in (int, float)
    # Without a format, LibreOffice shows some flags as 1 and 0.
    digits = {bool: '"TRUE";"TRUE";"FALSE"', dt.date: "yyyy-mm-dd"}.get(
        kind, "yyyy-mm-dd hh:mm:ss" if issubclass(kind, dt.date) else "General"
    )
    if is_figure:
        digits = f"#,##0.{'0' * ((look.decimals or 0) - 2 * look.percent)}".rstrip(".") + "%" * look.percent
        # "_E" is a space as wide as an E.
        digits = ("0.000E+00" if look.decimals == -1 else digits) + ('"E"' if look.estimated else "_E")
    return {
        "num_format": digits,
        "align": "right" if is_figure else "left",
        "valign": "top",
        "indent": int(not is_figure),
        "text_wrap": wraps,
        "quote_prefix": kind is str,  # so that it stays text when the cell is edited
        "bold": look.total,
        "italic": look.estimated,
        "font_color": "#1F4FBF" if look.estimated else "black",
    } | ({"bg_color": "#FFF2CC" if look.extrapolated else "#F2F2F2"} if look.extrapolated or look.total else {})


def _write(page: Any, row: int, column: int, value: Any, style: Any) -> None:
    if isinstance(value, Formula):
        page.write_formula(row, column, value.text, style, value.value)
    elif not isinstance(value, str):
        page.write(row, column, value, style)
    elif value.startswith("<r>"):  # which XlsxWriter would take for its own markup
        page.write_rich_string(row, column, "<", "r", value[2:], style)
    else:
        page.write_string(row, column, value, style)


def workbook_bytes(sheets: Iterable[Sheet]) -> bytes:
    try:
        from xlsxwriter import Workbook
    except ImportError as cause:
        raise MissingExtraError("to_excel", "XlsxWriter", "excel") from cause
    book = Workbook(file := io.BytesIO(), {"in_memory": True})
    style: Callable[..., Any] = cache(lambda *arguments: book.add_format(_properties(*arguments)))
    headers = [book.add_format(_HEADER | {"align": side}) for side in ("left", "right")]
    for title, columns, frozen_columns, legend, notice, is_input in sheets:
        page, row = book.add_worksheet(title), 0
        for number, (header, values, looks) in enumerate(columns):
            width, has_figures = len(str(header)) + 2, False
            for row, (value, look) in enumerate(zip(map(_storable, values), looks, strict=False), start=1):
                if value is None and not look.total:
                    continue
                seen = value.value if isinstance(value, Formula) else value
                is_figure = look.decimals is not None and isinstance(seen, int | float)
                length = len(
                    f"{seen:,.{look.decimals}f}"
                    if is_figure and look.decimals != -1
                    else str(seen or "")[: 11 if is_figure else None]
                )
                width, has_figures = max(width, length + 2 * is_figure), has_figures or is_figure
                _write(page, row, number, value, style(look, float if is_figure else type(value), length > _WIDEST))
            _write(page, 0, number, _storable(header), headers[has_figures])
            page.set_column(number, number, min(width, _WIDEST) + 3)
        if legend:
            page.write_comment(0, 0, f"{legend} {notice}", {"author": "pdcal", "width": 480, "height": 200})
            page.set_footer("&L" + legend)
        page.freeze_panes(1, frozen_columns)
        if notice:
            page.insert_textbox(row + 2, 0, notice, {"width": 560, "height": 40 + len(notice) // 4})
        if not is_input:
            page.autofilter(0, 0, row, len(columns) - 1)
        page.repeat_rows(0)
        page.set_landscape()
        page.fit_to_pages(math.ceil(len(columns) / 24), 0)
    book.close()
    return file.getvalue()
