"""`to_excel()`: what each sheet of a conversion's workbook holds."""

from __future__ import annotations

import io
import itertools
import os
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from pdcal.calendars.targets import OwnPeriods
from pdcal.core.arrays import Ints, is_run_start, mask_of, next_of
from pdcal.core.errors import CalendarizeError
from pdcal.core.files import writable, write_whole
from pdcal.engine.conversion import Conversion
from pdcal.results.choice import period_numbers
from pdcal.results.explanation import labelled, lines_of
from pdcal.results.formulas import formulas
from pdcal.results.labels import period_names
from pdcal.results.sheets import Column, Formula, Look, Sheet, workbook_bytes
from pdcal.results.summary import facts, status_counts
from pdcal.results.tables import is_used, problems_table, spans_table
from pdcal.results.trust import estimates_table

_MOST_ROWS, _MOST_COLUMNS = 1_048_576, 16_384
_ESTIMATED = "A figure in blue with an E rests on estimates, wholly or in part."
_EXTRAPOLATED = "A shaded figure has days that no row covers."
_LIVE = (
    "The figures are formulas: change a value on the Spans sheet, and they follow. Do not sort that sheet. The other "
    "sheets stay as they were written, and so does the choice of method."
)


def write_workbook(conversion: Conversion, path: Any) -> None:
    is_open = hasattr(path, "write") and not isinstance(path, io.TextIOBase) and not getattr(path, "closed", False)
    if not is_open and writable(path) and not os.fsdecode(path).lower().endswith(".xlsx"):
        raise CalendarizeError(f"path={path!r} must end in '.xlsx', which is the only format that to_excel writes.")
    values, rows = conversion.output.values, conversion.rows
    # Each estimate has a line and a sum in the explanation, and may have more lines.
    _require_room(max(values.size, rows.values.size, 2 * int(np.count_nonzero(~np.isnan(values)))))
    content = workbook_bytes(_Contents(conversion).sheets())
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


def _decimals(conversion: Conversion) -> Ints:
    """For each series: enough for four digits of its usual estimate, and none fewer than `round_to` has."""
    rows, numbers = conversion.rows, conversion.output.numbers()
    estimates = pd.Series(
        conversion.output.values[conversion.output.long_order()], numbers.series.repeat(numbers.length)
    )
    size, reported = (
        own.abs().groupby(level=0).mean().reindex(numbers.series)
        for own in (estimates, pd.Series(rows.spans.value, rows.spans.series))
    )
    size = size.where(size > 0, reported.where(reported > 0, 1000)).clip(upper=1e16)
    rounded = [
        len(np.format_float_positional(unit or 1, trim="-").partition(".")[2]) for unit in conversion.settings.round_to
    ]
    found = np.maximum(3 - np.floor(np.log10(size.to_numpy())).astype(np.int64), np.take(rounded, rows.names.item))
    return np.where((found > 8) | (size >= 1e15), -1, found)


class _Contents:
    def __init__(self, conversion: Conversion) -> None:
        self._conversion = conversion
        self._target = conversion.settings.target
        self._numbers = period_numbers(conversion)
        self._is_own = isinstance(self._target, OwnPeriods)
        self._series, self._period = conversion.output.numbers().cells()
        self._shown, self._down = np.unique(self._series, return_inverse=True)
        self._across = self._numbers.searchsorted(self._period) * (not self._is_own)
        """With `_down`, the place of each row of `table()` among the figures of the first sheet."""
        self._label_count = len(self._labels(self._shown[:0]))
        _require_room(self._across.max(initial=0) + self._label_count, _MOST_COLUMNS, "columns")
        self._table = estimates_table(conversion, level=0.95)
        self._decimals = _decimals(conversion)
        self._leans = self._table["estimated_share"].to_numpy() > 0
        self._marked = self._looks(self._series, self._leans, self._table["status"] == "extrapolated")

    def _looks(self, series: Ints, *flags: Any) -> list[Look]:
        """For figures in the units of their series. Each of `Look`'s last flags is one for all, or one for each."""
        fields = np.broadcast_arrays(self._decimals[series], np.isin(series, self._conversion.rows.percent), *flags)
        return list(map(Look, *(own.tolist() for own in fields)))

    def _labels(self, series: Ints, period: Ints | None = None) -> list[Column]:
        """The keys, the column's name where there are several or no keys, and any period."""
        names, found = self._conversion.rows.names, []
        if names.keys is not None:
            keys = names.keys.take(series // names.width)
            found = [
                Column("key" if name is None else name, keys.get_level_values(level))
                for level, name in enumerate(keys.names)
            ]
        if not names.single or not found:
            columns = ["value" if name is None else name for name in names.columns]
            found.append(Column("column", [columns[at] for at in series % names.width]))
        return found + (
            []
            if period is None
            else [Column("period", period_names(self._target, self._numbers)[self._numbers.searchsorted(period)])]
        )

    def sheets(self) -> Iterator[Sheet]:
        legend, count = f"{_ESTIMATED} {_EXTRAPOLATED}", self._label_count
        spans = self._spans()
        texts, is_approximate = formulas(
            self._conversion, self._table["estimate"].to_numpy(), f"Spans!${_letters(len(spans) - 2)}"
        )
        live = _LIVE + self._approximate(is_approximate.nonzero()[0])
        yield Sheet("Estimates", self._estimates(texts), count, legend, live)
        yield Sheet("Explanation", self._explanation(), count + 1, _ESTIMATED)
        figures = self._looks(self._series)
        shares = itertools.repeat(Look(2))
        looks = {"estimate": self._marked, "coverage": shares, "estimated_share": shares}
        details = [Column(name, own, looks.get(str(name), figures)) for name, own in self._table.items()]
        yield Sheet("Details", self._labels(self._series, self._period) + details, count + 1, legend)
        yield Sheet("Spans", spans, count, _ESTIMATED, is_input=True)
        problems = problems_table(self._conversion)
        _require_room(len(problems))
        yield Sheet("Problems", list(itertools.starmap(Column, problems.items())))
        yield Sheet("Settings", self._settings(live))

    def _approximate(self, series: Ints) -> str:
        if not len(series := series[np.isin(series, self._shown)]):
            return ""
        listed = self._conversion.rows.names.of_series(series)
        return (
            f" The update is approximate for {'every series' if len(series) == len(self._shown) else listed}, since "
            "the method is not linear there. Convert again for the exact figures."
        )

    def _estimates(self, texts: dict[int, str]) -> list[Column]:
        """Series down and periods across. Each series' own twelve months stand in one column, beside their dates."""
        headers = (
            [self._target.name] if isinstance(self._target, OwnPeriods) else period_names(self._target, self._numbers)
        )
        row = np.full((len(headers), len(self._shown)), -1)
        row[self._across, self._down] = range(len(self._table))
        figures = [Formula(texts[at], own) if at in texts else own for at, own in enumerate(self._table["estimate"])]
        values = np.fromiter([*figures, None], dtype=object)[row]
        columns = [
            Column(header, own, [self._marked[at] for at in rows])
            for header, own, rows in zip(headers, values, row, strict=True)
        ]
        return (
            self._labels(self._shown)
            + columns
            + [Column(name, self._table[name]) for name in ("start", "end") if self._is_own]
        )

    def _explanation(self) -> list[Column]:
        """Under each period's lines is their sum, with a check against the first sheet."""
        lines = lines_of(self._conversion)
        of_table = self._conversion.output.numbers().shifts()[lines["series"]] + lines["period"].to_numpy()
        first = is_run_start(of_table).nonzero()[0]
        stop, of_table = next_of(first, len(lines)), of_table[first]
        _require_room(len(lines) + len(first))
        # A sum takes its labels from its first line.
        sums = stop + np.arange(len(stop))
        shown = lines.take(np.insert(np.arange(len(lines)), stop, first))
        is_sum = mask_of(sums, len(shown))
        series = shown["series"].to_numpy()
        estimated = shown["estimated"].to_numpy(copy=True)
        frame = labelled(shown, self._conversion).iloc[:, -9:].assign(estimated=np.where(estimated, "yes", ""))
        values = {
            name: [None if blank else each for each, blank in zip(own, is_sum, strict=True)]
            for name, own in frame.items()
        }
        values |= {"estimate": [None] * len(shown), "check": [None] * len(shown), "note": values.pop("note")}
        letter = {name: _letters(self._label_count + 1 + at) for at, name in enumerate(values)}
        totals = {name: np.add.reduceat(lines[name].fillna(0).to_numpy(), first) for name in ("amount", "prorata")}
        slack = 1e-9 * np.add.reduceat(lines["amount"].fillna(0).abs().to_numpy(), first)
        estimates = self._table["estimate"].to_numpy()
        for case, (at, own) in enumerate(zip(sums, of_table, strict=True)):
            top, row = first[case] + case + 2, at + 2  # Excel counts from 1, and the header is its first row
            values["row"][at] = "Total"
            if not np.isfinite(estimates[own]):  # a ratio to 0
                continue
            for name, total in totals.items():
                values[name][at] = Formula(f"=SUM({letter[name]}{top}:{letter[name]}{row - 1})", total[case])
            values["estimate"][at] = Formula(
                f"=Estimates!{_letters(self._label_count + self._across[own])}{self._down[own] + 2}", estimates[own]
            )
            check = f'=IF(ABS({letter["amount"]}{row}-{letter["estimate"]}{row})<={slack[case]:.1E},"agrees","DIFFERS")'
            values["check"][at] = Formula(
                check, "agrees" if abs(totals["amount"][case] - estimates[own]) <= slack[case] else "DIFFERS"
            )
        estimated[sums] = self._leans[of_table]
        plain, counts = ([Look(decimals, total=flag) for flag in is_sum.tolist()] for decimals in (None, 0))
        looks = dict.fromkeys(
            ("value", "amount", "prorata", "estimate"), self._looks(series, estimated, False, is_sum)
        ) | {"days_inside": counts}
        labels = [own._replace(looks=plain) for own in self._labels(series, shown["period"].to_numpy())]
        return labels + [Column(name, own, looks.get(str(name), plain)) for name, own in values.items()]

    def _spans(self) -> list[Column]:
        rows, frame = self._conversion.rows, spans_table(self._conversion.rows, used=is_used(self._conversion))
        row, column = np.divmod(np.arange(len(frame)), rows.width)
        series = rows.names.key[row] * rows.width + column
        looks = self._looks(series, rows.estimated is not None and rows.estimated[row])
        return [
            *self._labels(series),
            Column("row", frame.index),
            *(
                Column(argument, own.take(row))
                for argument in ("period", "vintage")
                for own in rows.fields.columns.get(argument, ())
            ),
            *(
                Column(name, own, looks if name == "value" else itertools.repeat(Look()))
                for name, own in frame.iloc[:, -4:].items()
            ),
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
