"""`to_excel()`: what each sheet holds, and how it looks. This is the only module that uses XlsxWriter."""

from __future__ import annotations

import datetime as dt
import io
import itertools
import math
import os
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import cache
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pdcal.calendars.targets import OwnPeriods
from pdcal.core.arrays import Floats, Ints
from pdcal.core.errors import CalendarizeError, MissingExtraError
from pdcal.core.files import writable, write_whole
from pdcal.engine.conversion import Conversion
from pdcal.results.explanation import labelled, lines_of
from pdcal.results.labels import label_text, long_index, period_names
from pdcal.results.summary import facts, status_counts
from pdcal.results.tables import is_used, problems_table, spans_table
from pdcal.results.trust import estimates_table
from pdcal.results.weights import formulas

_MOST_ROWS, _MOST_COLUMNS = 1_048_576, 16_384
_ESTIMATED = "A figure in blue with an E rests on estimates, wholly or in part."
_EXTRAPOLATED = "A shaded figure has days that no row covers."
_LIVE = (
    "The figures are formulas: change a value on the Spans sheet, and they follow. Do not sort that sheet. The other "
    "sheets stay as they were written, and so does the choice of method."
)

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


def write_workbook(conversion: Conversion, path: Any) -> None:
    is_open = hasattr(path, "write") and not isinstance(path, io.TextIOBase) and not getattr(path, "closed", False)
    if not is_open and writable(path) and not os.fsdecode(path).lower().endswith(".xlsx"):
        raise CalendarizeError(f"path={path!r} must end in '.xlsx', which is the only format that to_excel writes.")
    values, rows = conversion.output.values, conversion.rows
    # Each estimate has a line and a sum in the explanation, and may have more lines.
    _require_room(max(values.size, rows.values.size, 2 * int(np.count_nonzero(~np.isnan(values)))))
    content = _Workbook(conversion).as_bytes()
    if is_open:
        path.write(content)
    else:
        write_whole(writable(path), content)


def _require_room(count: int, most: int = _MOST_ROWS, what: str = "rows") -> None:
    if count >= most:
        raise CalendarizeError(
            f"a sheet would have over {count:,} {what}, and Excel allows {most:,}. Fit the series in batches, choose a "
            "coarser target, or save .estimates and .explain() with to_csv."
        )


def _letters(column: int) -> str:
    """Counted from 0."""
    return (_letters(column // 26 - 1) if column >= 26 else "") + chr(ord("A") + column % 26)


def _decimals(conversion: Conversion, series: Ints, estimates: Floats) -> Ints:
    """For each series: enough for four digits of its usual estimate, and none fewer than `round_to` has."""
    rows = conversion.rows
    size, reported = (
        own.abs().groupby(level=0).mean().reindex(range(rows.series_count))
        for own in (pd.Series(estimates, series), pd.Series(rows.spans.value, rows.spans.series))
    )
    size = size.where(size > 0, reported.where(reported > 0, 1000)).clip(upper=1e16)
    rounded = [
        len(np.format_float_positional(unit or 1, trim="-").partition(".")[2]) for unit in conversion.settings.round_to
    ]
    found = np.maximum(3 - np.floor(np.log10(size.to_numpy())).astype(np.int64), np.take(rounded, rows.names.item))
    return np.where((found > 8) | (size >= 1e15), -1, found)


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
    text = (value if isinstance(value, str) else label_text(value, ", ")).encode(errors="backslashreplace").decode()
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


class _Workbook:
    def __init__(self, conversion: Conversion) -> None:
        self._conversion = conversion
        self._target = conversion.settings.target
        self._series, period = conversion.output.numbers().cells()
        self._shown, self._down = np.unique(self._series, return_inverse=True)
        numbers, self._across = np.unique(period, return_inverse=True)
        """With `_down`, the place of each row of `table()` among the figures of the first sheet."""
        self._period_names = period_names(self._target, numbers)
        self._periods = self._period_names[self._across]
        self._across *= not isinstance(self._target, OwnPeriods)
        self._label_count = len(self._labels(self._shown[:0]))
        _require_room(self._across.max(initial=0) + self._label_count, _MOST_COLUMNS, "columns")
        self._table = estimates_table(conversion, level=0.95)
        self._figures = self._table["estimate"].to_numpy()
        self._decimals = _decimals(conversion, self._series, self._figures)
        self._leans = self._table["estimated_share"].to_numpy() > 0
        self._marked = self._looks(self._series, self._leans, self._table["status"] == "extrapolated")
        try:
            from xlsxwriter import Workbook
        except ImportError as cause:
            raise MissingExtraError("to_excel", "XlsxWriter", "excel") from cause
        self._book = Workbook(io.BytesIO(), {"in_memory": True})
        self._style: Callable[..., Any] = cache(lambda *arguments: self._book.add_format(_properties(*arguments)))
        self._headers = [self._book.add_format(_HEADER | {"align": side}) for side in ("left", "right")]

    def _looks(self, series: Ints, *flags: Any) -> list[Look]:
        """For figures in the units of their series. Each of `Look`'s last flags is one for all, or one for each."""
        fields = np.broadcast_arrays(self._decimals[series], np.isin(series, self._conversion.rows.percent), *flags)
        return list(map(Look, *(own.tolist() for own in fields)))

    def _labels(self, series: Ints) -> list[Column]:
        """The keys, and the column's name where there are several or no keys."""
        names = self._conversion.rows.names
        names = replace(names, columns=["value" if name is None else name for name in names.columns])
        index = long_index(names, series, 1)
        return [
            Column("key" if name is None else name, index.get_level_values(level))
            for level, name in enumerate(index.names)
        ]

    def as_bytes(self) -> bytes:
        legend, count = f"{_ESTIMATED} {_EXTRAPOLATED}", self._label_count
        spans = self._spans()
        texts, is_approximate = formulas(self._conversion, self._figures, f"Spans!${_letters(len(spans) - 2)}")
        live = _LIVE + self._approximate(self._shown[is_approximate[self._shown]])
        self._add("Estimates", self._estimates(texts), count, legend, live)
        self._add("Explanation", self._explanation(), count + 1, _ESTIMATED)
        figures = self._looks(self._series)
        shares = itertools.repeat(Look(2))
        looks = {"estimate": self._marked, "coverage": shares, "estimated_share": shares}
        details = [Column(name, self._table[name], looks.get(name, figures)) for name in self._table.columns]
        self._add(
            "Details", [*self._labels(self._series), Column("period", self._periods), *details], count + 1, legend
        )
        self._add("Spans", spans, count, _ESTIMATED)
        problems = problems_table(self._conversion)
        _require_room(len(problems))
        self._add("Problems", list(itertools.starmap(Column, problems.items())))
        self._add("Settings", self._settings(live))
        self._book.close()
        return self._book.filename.getvalue()

    def _add(self, title: str, columns: list[Column], frozen: int = 0, legend: str = "", notice: str = "") -> None:
        """The `notice` stands in a box under the table, so that programs that read the sheet find only the table."""
        page, row = self._book.add_worksheet(title), 0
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
                width = max(width, length + 2 * is_figure)
                has_figures |= is_figure
                style = self._style(look, float if is_figure else type(value), length > _WIDEST)
                _write(page, row, number, value, style)
            _write(page, 0, number, _storable(header), self._headers[has_figures])
            page.set_column(number, number, min(width, _WIDEST) + 3)
        if legend:
            page.write_comment(0, 0, f"{legend} {notice}", {"author": "pdcal", "width": 480, "height": 200})
            page.set_footer("&L" + legend)
        page.freeze_panes(1, frozen)
        if notice:
            page.insert_textbox(row + 2, 0, notice, {"width": 560, "height": 40 + len(notice) // 4})
        if title != "Spans":  # formulas point to its cells, so it must not be sorted
            page.autofilter(0, 0, row, len(columns) - 1)
        page.repeat_rows(0)
        page.set_landscape()
        page.fit_to_pages(math.ceil(len(columns) / 24), 0)

    def _approximate(self, series: Ints) -> str:
        if not len(series):
            return ""
        listed = self._conversion.rows.names.of_series(series)
        return (
            f" The update is approximate for {'every series' if len(series) == len(self._shown) else listed}, since "
            "the method is not linear there. Convert again for the exact figures."
        )

    def _estimates(self, texts: dict[int, str]) -> list[Column]:
        """Series down and periods across. Each series' own twelve months stand in one column, beside their dates."""
        headers, dates = self._period_names.tolist(), []
        if isinstance(self._target, OwnPeriods):
            headers = [self._target.name]
            dates = [Column(name, self._table[name]) for name in ("start", "end")]
        places = np.full((len(headers), len(self._shown)), -1)
        places[self._across, self._down] = range(len(self._table))
        figures = [Formula(texts[at], own) if at in texts else own for at, own in enumerate(self._figures)] + [None]
        columns = [
            Column(header, [figures[at] for at in own], [self._marked[at] for at in own])
            for header, own in zip(headers, places, strict=True)
        ]
        return self._labels(self._shown) + columns + dates

    def _explanation(self) -> list[Column]:
        """Under each period's lines is their sum, with a check against the first sheet."""
        lines = lines_of(self._conversion)
        place = self._conversion.output.numbers().shifts()[lines["series"]] + lines["period"].to_numpy()
        frame = labelled(lines, self._conversion).iloc[:, -9:].set_axis(place)
        amounts = frame[["amount", "prorata"]].assign(size=frame["amount"].abs(), count=1).groupby(place).sum()
        _require_room(len(frame) + len(amounts))
        headers = ["period", *frame.columns[:-1], "estimate", "check", "note"]
        letter = {name: _letters(at) for at, name in enumerate(headers, self._label_count)}
        sums, row = [], 1  # Excel counts from 1, and the header is its first row
        for at, amount, prorata, size, count in amounts.itertuples():
            top = row + 1
            row = top + count
            cells = {"row": "Total", "estimated": self._leans[at]}
            if np.isfinite(estimate := self._figures[at]):  # a ratio to 0 is not
                for name, total in ("amount", amount), ("prorata", prorata):
                    cells[name] = Formula(f"=SUM({letter[name]}{top}:{letter[name]}{row - 1})", total)
                source = f"=Estimates!{_letters(self._label_count + self._across[at])}{self._down[at] + 2}"
                cells["estimate"] = Formula(source, estimate)
                slack = 1e-9 * size
                cells["check"] = Formula(
                    f'=IF(ABS({letter["amount"]}{row}-{letter["estimate"]}{row})<={slack:.1E},"agrees","DIFFERS")',
                    "agrees" if abs(amount - estimate) <= slack else "DIFFERS",
                )
            sums.append(cells)
        frame = pd.concat([frame.astype(object), pd.DataFrame(sums, amounts.index, headers, object)])
        frame = frame.sort_index(kind="stable")
        series, is_sum = self._series[frame.index], ~frame.index.duplicated(keep="last")
        figures = self._looks(series, frame["estimated"], False, is_sum)
        frame["estimated"] = np.where(frame["estimated"] & ~is_sum, "yes", "")
        frame["period"] = self._periods[frame.index]
        plain, counts = ([Look(decimals, total=flag) for flag in is_sum.tolist()] for decimals in (None, 0))
        looks = dict.fromkeys(("value", "amount", "prorata", "estimate"), figures) | {"days_inside": counts}
        labels = [own._replace(looks=plain) for own in self._labels(series)]
        return labels + [Column(name, frame[name], looks.get(name, plain)) for name in headers]

    def _spans(self) -> list[Column]:
        rows = self._conversion.rows
        frame = spans_table(rows, used=is_used(self._conversion))
        row, column = np.divmod(np.arange(len(frame)), rows.width)
        series = rows.names.key[row] * rows.width + column
        looks = self._looks(series, rows.estimated is not None and rows.estimated[row])
        start, end, value, used = itertools.starmap(Column, frame.iloc[:, -4:].items())
        return [
            *self._labels(series),
            Column("row", frame.index),
            *(
                Column(argument, own.take(row))
                for argument in ("period", "vintage")
                for own in rows.fields.columns.get(argument, ())
            ),
            start,
            end,
            value._replace(looks=looks),
            used,
        ]

    def _settings(self, live: str) -> list[Column]:
        conversion, settings = self._conversion, self._conversion.settings
        found = [
            *facts(conversion, status_counts(self._table)).items(),
            ("Incomplete", f"{settings.incomplete}, with min_coverage={settings.min_coverage:g}"),
            ("Intervals", "95%"),
            ("Updates", live),
            *(
                ("Warning", problem.reason())
                for problem, *_ in conversion.log.lines
                if problem.series is problem.rows is None
            ),
        ]
        names, texts = zip(*found, ("Legend", _ESTIMATED), ("Legend", _EXTRAPOLATED), strict=True)
        return [
            Column("setting", names),
            Column("value", texts, [Look()] * len(found) + [Look(estimated=True), Look(extrapolated=True)]),
        ]
