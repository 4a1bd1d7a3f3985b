"""The sheets of a conversion's workbook."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from pdcal.calendars.days import timestamps
from pdcal.calendars.targets import OwnPeriods
from pdcal.core.arrays import Ints, concatenated_ranges, is_run_start, mask_of
from pdcal.core.names import show_day
from pdcal.engine.conversion import Conversion
from pdcal.results.estimates import long_places
from pdcal.results.excel.formats import decimals
from pdcal.results.excel.sheet import Column, Formula, Look, Sheet
from pdcal.results.explanation.choice import period_numbers
from pdcal.results.explanation.lines import Lines
from pdcal.results.explanation.table import labelled
from pdcal.results.rows import problems_table, spans_table
from pdcal.results.summary import facts
from pdcal.results.table import estimates_table

_ESTIMATED = "A figure in blue with an E rests on estimates, wholly or in part."
_EXTRAPOLATED = "A shaded figure has days that no row covers."
_PLAIN = Look()
_LINE_COLUMNS, _SPAN_COLUMNS = 9, 4
"""How many columns follow the labels in `explain()` and in `spans`. A key may have the name of one of them."""


def column_letters(number: int) -> str:
    """Counted from 0."""
    return (column_letters(number // 26 - 1) if number >= 26 else "") + chr(ord("A") + number % 26)


def _plain(header: object, values: Any) -> Column:
    values = list(values)
    return Column(header, values, [_PLAIN] * len(values))


class Contents:
    def __init__(self, conversion: Conversion) -> None:
        self._conversion, self._table = conversion, estimates_table(conversion, level=0.95)
        self._decimals, self._numbers = decimals(conversion), period_numbers(conversion)
        rows, self._width = conversion.rows, conversion.table.width
        member, self._period = concatenated_ranges(
            rows.first_period.repeat(self._width), rows.count.repeat(self._width)
        )
        self._series, self._column = np.divmod(member, self._width)
        self._members = member[is_run_start(member)]
        """Each series and column that has a row in the first sheet."""
        self._is_percent = conversion.table.is_percent
        estimated, extrapolated = self._table["estimated_share"] > 0, self._table["status"] == "extrapolated"
        self._looks = self._figure_looks(self._series, self._column, estimated=estimated, extrapolated=extrapolated)
        self._is_own = isinstance(conversion.settings.target, OwnPeriods)
        self._label_count = len(self._labels(self._members[:0]))

    def _figure_looks(
        self, series: Ints, column: Ints, estimated: Any = False, extrapolated: Any = False, total: Any = False
    ) -> list[Look]:
        """For figures in the units of their series and column. Each flag is one for all, or has an entry for each."""
        digits, percent = self._decimals[series, column], self._is_percent[series, column]
        fields = np.broadcast_arrays(digits, estimated, extrapolated, total, percent)
        return list(map(Look, *(field.tolist() for field in fields)))

    def _labels(self, members: Ints) -> list[Column]:
        """The keys, and the column's name where there are several or no keys."""
        table = self._conversion.table
        series, column = np.divmod(members, self._width)
        found = []
        if (keys := table.names.keys) is not None:
            for level, name in enumerate(keys.names):
                found.append(_plain("key" if name is None else name, keys.get_level_values(level).take(series)))
        if table.names.columns is not None or not found:
            names = ["value" if name is None else name for name in table.names.columns]
            found.append(_plain("column", [names[at] for at in column]))
        return found

    def _period_names(self, numbers: Ints) -> list[str]:
        target = self._conversion.settings.target
        labels = target.labels(self._numbers)
        names = [
            str(label) if isinstance(label, pd.Period) else f"{show_day(start)} to {show_day(stop - 1)}"
            for label, start, stop in zip(labels, *target.days(self._numbers), strict=True)
        ]
        return [names[at] for at in self._numbers.searchsorted(numbers)]

    def _places(self, series: Ints, column: Ints, period: Ints) -> tuple[Ints, Ints]:
        """The row and column of some estimates among the figures of the first sheet."""
        across = np.zeros_like(period) if self._is_own else self._numbers.searchsorted(period)
        return self._members.searchsorted(series * self._width + column), across

    def estimates(self) -> Sheet:
        """Series down and periods across. Each series' own twelve months stand in one column, beside their dates."""
        target, labels = self._conversion.settings.target, self._labels(self._members)
        headers = [target.name] if isinstance(target, OwnPeriods) else self._period_names(self._numbers)
        count = len(self._members)
        columns = [Column(header, [None] * count, [Look(0)] * count) for header in headers]
        places = self._places(self._series, self._column, self._period)
        for row, at, value, look in zip(*places, self._table["estimate"], self._looks, strict=True):
            columns[at].values[row], columns[at].looks[row] = value, look
        if self._is_own:
            start, stop = target.days(self._period)
            columns += [_plain("start", timestamps(start)), _plain("end", timestamps(stop - 1))]
        return Sheet("Estimates", labels + columns, len(labels), False, f"{_ESTIMATED} {_EXTRAPOLATED}")

    def explanation(self, lines: Lines) -> Sheet:
        """Under each period's lines is their sum, with a check against the first sheet."""
        first = lines.opens_period.nonzero()[0]
        stop = np.append(first[1:], len(lines.series))[: len(first)]
        source = np.insert(np.arange(len(lines.series)), stop, first)  # a sum takes its labels from its first line
        sums, shown = stop + np.arange(len(stop)), lines.take(source)
        is_sum = mask_of(sums, len(source))
        labels = self._labels(shown.series * self._width + shown.column)
        labels.append(_plain("period", self._period_names(shown.period)))
        frame = labelled(shown, self._conversion).iloc[:, -_LINE_COLUMNS:].astype(object)
        frame["estimated"] = np.where(shown.estimated, "yes", "")
        values = {str(name): np.where(is_sum, None, own).tolist() for name, own in frame.items()}  # type: ignore[call-overload]
        note = values.pop("note")
        values |= {"estimate": [None] * len(source), "check": [None] * len(source), "note": note}
        self._add_sums(values, lines, sums)

        place = long_places(self._conversion, shown.series, shown.period, shown.column[:, np.newaxis])[:, 0]
        estimated = np.where(is_sum, self._table["estimated_share"].to_numpy()[place] > 0, shown.estimated)
        figures = self._figure_looks(shown.series, shown.column, estimated=estimated, total=is_sum)
        flags = is_sum.tolist()
        looks = dict.fromkeys(("value", "amount", "prorata", "estimate"), figures)
        looks["days_inside"] = [Look(0, total=flag) for flag in flags]
        plain = [Look(total=flag) for flag in flags]
        columns = [Column(label.header, label.values, plain) for label in labels]
        columns += [Column(name, own, looks.get(name, plain)) for name, own in values.items()]
        return Sheet("Explanation", columns, len(labels), legend=_ESTIMATED)

    def _add_sums(self, values: dict[str, list[Any]], lines: Lines, sums: Ints) -> None:
        """Put formulas in the listed rows of the columns that follow the period's."""
        letter = {name: column_letters(self._label_count + 1 + at) for at, name in enumerate(values)}
        first = lines.opens_period.nonzero()[0]
        sizes = {
            name: np.add.reduceat(np.nan_to_num(np.abs(getattr(lines, name))), first) for name in ("amount", "prorata")
        }
        series, column, period = lines.series[first], lines.column[first], lines.period[first]
        down, across = self._places(series, column, period)
        estimate = self._conversion.values[self._conversion.rows.row_of(series, period), column]
        for case, at in enumerate(sums.tolist()):
            top, row = first[case] + case + 2, at + 2  # Excel counts from 1, and the header is its first row
            values["row"][at] = "Total"
            if np.isnan(estimate[case]):  # a ratio to 0
                continue
            for name, size in sizes.items():
                values[name][at] = Formula(f"=SUM({letter[name]}{top}:{letter[name]}{row - 1})", size[case])
            cell = f"Estimates!{column_letters(self._label_count + across[case])}{down[case] + 2}"
            values["estimate"][at] = Formula(f"={cell}", estimate[case])
            agrees = f"ABS({letter['amount']}{row}-{letter['estimate']}{row})<={1e-9 * sizes['amount'][case]:.1E}"
            values["check"][at] = Formula(f'=IF({agrees},"agrees","DIFFERS")')

    def details(self) -> Sheet:
        labels = self._labels(self._series * self._width + self._column)
        labels.append(_plain("period", self._period_names(self._period)))
        figures, shares = self._figure_looks(self._series, self._column), [Look(2)] * len(self._looks)
        looks = {"estimate": self._looks, "coverage": shares, "estimated_share": shares}
        columns = [Column(name, own.tolist(), looks.get(str(name), figures)) for name, own in self._table.items()]
        return Sheet("Details", labels + columns, len(labels), legend=f"{_ESTIMATED} {_EXTRAPOLATED}")

    def spans(self) -> Sheet:
        table, frame = self._conversion.table, spans_table(self._conversion)
        row, column = np.divmod(np.arange(len(frame)), self._width)
        series = table.names.key[row]
        labels = self._labels(series * self._width + column)
        estimated = np.zeros(len(row), dtype=bool) if table.estimated is None else table.estimated[row]
        looks = self._figure_looks(series, column, estimated=estimated)
        columns = [_plain("row", frame.index)]
        for name, own in frame.iloc[:, -_SPAN_COLUMNS:].items():
            columns.append(Column(name, own.tolist(), looks) if name == "value" else _plain(name, own))
        return Sheet("Spans", labels + columns, len(labels), legend=_ESTIMATED)

    def problems(self) -> Sheet:
        return Sheet("Problems", [_plain(name, own) for name, own in problems_table(self._conversion).items()])

    def settings(self) -> Sheet:
        settings = self._conversion.settings
        found = facts(self._conversion, self._table) | {
            "Incomplete": f"{settings.incomplete}, with min_coverage={settings.min_coverage:g}",
            "Intervals": "95%",
        }
        rows = [
            *found.items(),
            *(
                ("Warning", problem.reason())
                for problem, *_ in self._conversion.log.lines
                if problem.series is problem.rows is None
            ),
        ]
        legend = {_ESTIMATED: Look(estimated=True), _EXTRAPOLATED: Look(extrapolated=True)}
        names = _plain("setting", [name for name, _ in rows] + ["Legend"] * len(legend))
        values = Column("value", [text for _, text in rows] + list(legend), [_PLAIN] * len(rows) + [*legend.values()])
        return Sheet("Settings", [names, values], filtered=False)
