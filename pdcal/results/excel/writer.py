"""Sheets as the bytes of a workbook. This is the only module that imports openpyxl."""

from __future__ import annotations

import datetime
import io
from functools import cache
from typing import Any

from openpyxl import Workbook
from openpyxl.cell import Cell, WriteOnlyCell
from openpyxl.comments import Comment
from openpyxl.styles import Alignment, Border, Font, PatternFill, Side
from openpyxl.utils import get_column_letter

from pdcal.results.excel.sheet import SCIENTIFIC, Column, Formula, Look, Sheet, characters, storable

_WIDEST = 90
_DATE_FORMATS = {datetime.date: "yyyy-mm-dd", datetime.datetime: "yyyy-mm-dd hh:mm:ss"}


def workbook_bytes(sheets: list[Sheet]) -> bytes:
    book, file = Workbook(write_only=True), io.BytesIO()
    book.properties.creator = "pdcal"
    for sheet in sheets:
        _write(sheet, book.create_sheet(sheet.title))
    book.save(file)
    return file.getvalue()


def _write(sheet: Sheet, page: Any) -> None:
    values = [[storable(value) for value in column.values] for column in sheet.columns]
    _lay_out(sheet, values, page)
    header = [_header(column, own, page) for column, own in zip(sheet.columns, values, strict=True)]
    if sheet.legend:
        header[0].comment = Comment(sheet.legend, "pdcal", height=120, width=360)
    page.append(header)

    @cache
    def style(look: Look, kind: type, wraps: bool) -> Any:  # giving each cell its own font takes most of the time
        return _styled(WriteOnlyCell(page), look, kind, wraps)._style

    def cell(value: Any, look: Look) -> Any:
        if value is None and not look.total:
            return None
        kind: type = datetime.datetime if isinstance(value, datetime.datetime) else type(value)
        made = Cell(page, 1, 1, style_array=style(look, kind, kind is str and len(value) > _WIDEST))
        return _filled(made, value)

    looks = zip(*(column.looks for column in sheet.columns), strict=True)
    for row, row_looks in zip(zip(*values, strict=True), looks, strict=True):
        page.append(list(map(cell, row, row_looks)))


def _filled(cell: Any, value: Any) -> Any:
    cell.value = value.text if isinstance(value, Formula) else value
    if isinstance(value, str):
        cell.data_type = "s"  # openpyxl takes "=1+1" for a formula, and "#N/A" for an error
    return cell


def _is_left(kind: type, look: Look) -> bool:
    """Figures stand to the right. A number with no format is a label."""
    return look.decimals is None or kind not in (int, float, Formula)


def _digits(decimals: int, percent: bool) -> str:
    if decimals == SCIENTIFIC:
        return "0.000E+00"
    shown = max(decimals - 2, 0) if percent else decimals
    return f"#,##0.{'0' * shown}".rstrip(".") + ("%" if percent else "")


def _styled(cell: Any, look: Look, kind: type, wraps: bool) -> Any:
    is_left = _is_left(kind, look)
    cell.alignment = Alignment("left" if is_left else "right", "top", wrap_text=wraps, indent=int(is_left))
    colour = "FF1F4FBF" if look.estimated else "FF000000"
    cell.font = Font(name="Calibri", size=11, bold=look.total, italic=look.estimated, color=colour)
    if look.extrapolated:
        cell.fill = PatternFill("solid", fgColor="FFFFF2CC")
    elif look.total:
        cell.fill = PatternFill("solid", fgColor="FFF2F2F2")
    if look.total:
        cell.border = Border(bottom=Side("thin", color="FFBFBFBF"))
    if kind is bool:
        cell.number_format = '"TRUE";"TRUE";"FALSE"'  # or LibreOffice shows some as 1 and 0
    elif kind is str:
        cell.quotePrefix = True  # so that it stays text when the cell is edited
    elif kind in _DATE_FORMATS:
        cell.number_format = _DATE_FORMATS[kind]
    elif look.decimals is not None:
        mark = '"E"' if look.estimated else "_E"  # "_E" is a space as wide as an E
        cell.number_format = _digits(look.decimals, look.percent) + mark
    return cell


def _header(column: Column, values: list[Any], page: Any) -> Any:
    cell = _filled(WriteOnlyCell(page), storable(column.header))
    filled = ((type(value), look) for value, look in zip(values, column.looks, strict=True) if value is not None)
    cell.alignment = Alignment("left" if _is_left(*next(filled, (str, Look()))) else "right", "center", indent=1)
    cell.font = Font(name="Calibri", size=11, bold=True, color="FFFFFFFF")
    cell.fill, cell.quotePrefix = PatternFill("solid", fgColor="FF1F3864"), cell.data_type == "s"
    return cell


def _lay_out(sheet: Sheet, values: list[list[Any]], page: Any) -> None:
    """All that must be set before the first row is written."""
    for number, (column, own) in enumerate(zip(sheet.columns, values, strict=True), start=1):
        widest = max([len(str(column.header)) + 2 * sheet.filtered, *map(characters, own, column.looks)])
        page.column_dimensions[get_column_letter(number)].width = min(widest, _WIDEST) + 3
    page.freeze_panes = f"{get_column_letter(sheet.frozen_columns + 1)}2"
    if sheet.filtered:
        page.auto_filter.ref = f"A1:{get_column_letter(len(values))}{len(values[0]) + 1}"
    page.print_title_rows = "1:1"
    page.page_setup.orientation = "landscape"
    page.sheet_properties.pageSetUpPr.fitToPage = len(values) <= 24
    page.page_setup.fitToHeight = 0
    page.oddFooter.left.text = sheet.legend or None
