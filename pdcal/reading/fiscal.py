"""Time that is written as fiscal labels, as codes such as 202405, or as a year and a number in two columns."""

from __future__ import annotations

import re
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pdcal.calendars.dates import A_MONTH, Column, as_text, by_row, distinct, first_value, holds_time, read_day
from pdcal.calendars.days import month_start, to_date
from pdcal.calendars.fiscal import FiscalCalendar, Level, boundaries
from pdcal.calendars.labels import CALENDAR_YEARS, Label, days_of, parse_code, parse_label, parse_part
from pdcal.calendars.periods import Panel, Times, words_in
from pdcal.calendars.spacing import steps_since
from pdcal.core.arguments import whole_number
from pdcal.core.arrays import Bools, Floats, Ints
from pdcal.core.problems import Problem, error
from pdcal.core.ranges import MISSING, Ranges, covered_length, touching
from pdcal.core.spans import Spans

_MOST_PERIODS = 14
"""Thirteen, and one for a ledger's adjustments. Larger numbers count weeks."""
_LEVEL_NAMES: dict[Level, str] = {
    "half": "h|half|semester",
    "quarter": "f?q|qq|fqtr|qtr|quarter",
    "week": "f?w|ww|wk|(epi|iso|mmwr)?week(num|no|id)?",
    "period": "p|per|period|fm|month|yyyy(mm|pp)",
}
_LEVELS_BY_MONTHS: dict[int, Level] = {12: "year", 6: "half", 3: "quarter", 1: "period"}
_WRITTEN_MONTH = r"(19|20|21)\d\d-(0[1-9]|1[0-2])"
_COMPUSTAT = r"\b(fyearq?|fyrc?|(data)?fqtr)\b"
_FISCAL = r"\b(fiscal|financial|fy)"
_NAMED_CALENDARS = {r"\b(calendar|cal|cy|datacqtr)\b": CALENDAR_YEARS, r"\biso": FiscalCalendar.iso()}
_SLACK = 15
"""In days. Years of 52 or 53 weeks that are given by their last days overlap by fewer."""


class Calendars(NamedTuple):
    listed: list[FiscalCalendar]
    place: Ints
    """For each row, the place of its calendar, or -1 if it has none."""
    assumed_naming: str | None = None
    """Where years are named by their end only because the user did not say: the name of the column of year ends."""
    has_adjustments: bool = False
    """Whether the periods after the twelfth are a ledger's adjustments."""


class Labels(NamedTuple):
    """The distinct labels of a column, or of a pair of columns."""

    place: Ints
    """For each row, or -1."""
    texts: list[str]
    parsed: list[Label | pd.Period | None]
    """A Period has its own days under any calendar."""

    def flags(self, **wanted: object) -> Bools:
        """For each row, whether its label has these fields."""
        return by_row(
            self.place,
            (
                isinstance(own, Label) and all(getattr(own, name) == value for name, value in wanted.items())
                for own in self.parsed
            ),
        )

    @property
    def month(self) -> Ints:
        """For each row whose label names a month, the number of the month after it. Month 0 is January 1970."""
        months = ((own.year - 1970) * 12 + own.number if isinstance(own, Label) else 0 for own in self.parsed)
        return by_row(self.place, months, MISSING)


def level_in_name(name: object) -> Level | None:
    """What a column's name says that its numbers count."""
    forms = {level: rf"\b(fiscal|year|yr|yyyy|start|end)?({words})\b" for level, words in _LEVEL_NAMES.items()}
    return next((level for level, form in forms.items() if re.search(form, words_in(name))), None)


def stated_level(name: object, date_format: str | None = None) -> Level | None:
    """As `level_in_name`, where any column of time may be called period, and where %q in a format is the quarter."""
    by_format: dict[str, Level] = {"Ym": "period", "Yq": "quarter", "Y": "year"}
    level = level_in_name(name)
    is_vague = level == "period" and not re.search("month|yymm|fiscal|fy|yypp", str(name).lower())
    return by_format.get("".join(re.findall("%(.)", str(date_format)))) or (None if is_vague else level)


def level_in_range(pairs: set[tuple[int, int]], calendar: FiscalCalendar) -> Level | None:
    """What numbers count, going by some (year, number) pairs. Where one year runs on into the next, it has no more."""
    largest = max(number for _, number in pairs)
    periods = sum(calendar._layout.quarters)
    runs_on = any((year + 1, 1) in pairs for year, number in pairs if number == largest)
    if largest > _MOST_PERIODS:
        return "week"
    if runs_on and largest < periods:
        return "quarter" if largest == 4 else None
    if calendar._has_weeks:
        return "period" if largest == periods and runs_on else "week" if largest > periods else None
    return "period" if largest > 4 else None


def refuse_calendar_months(name: object, calendars: list[FiscalCalendar], argument: str) -> None:
    """Raise where period 6 may well be June, and not the sixth of the fiscal year."""
    names_months = re.search("month|yymm", str(name).lower())
    if any(own.year_end != "DEC" and (names_months or not own._has_weeks) for own in calendars):
        raise error("calendar_or_fiscal_months", argument=argument, name=name)


def parse_labels(column: Column) -> Labels:
    place, values = distinct(column)
    texts = [as_text(value) or str(value) for value in values]
    parsed = [
        value if isinstance(value, pd.Period) else parse_label(text) for value, text in zip(values, texts, strict=True)
    ]
    return Labels(place, texts, parsed)


def codes_in(labels: Labels) -> dict[int, tuple[int, str]]:
    """By their places, if most of the labels can only be codes such as 202405. Among those, 2001-02 is one too."""
    codes = {
        at: parse_code(text) for at, text in enumerate(labels.texts) if not isinstance(labels.parsed[at], pd.Period)
    }
    codes_alone = sum(code is not None and labels.parsed[at] is None for at, code in codes.items())
    are_codes = codes_alone > sum(isinstance(label, Label) for label in labels.parsed)
    return {at: code for at, code in codes.items() if code and are_codes}


def _one_column(column: Column, calendars: list[FiscalCalendar], argument: str) -> Labels:
    labels = parse_labels(column)
    is_mixed = any(isinstance(own, Label) and own.basis not in ("ending", "month") for own in labels.parsed)
    is_december = all(own._layout == CALENDAR_YEARS._layout for own in calendars)
    for at, text in enumerate(labels.texts):
        # Among other labels, "2024 APR" is April. So is "2024-04", if the fiscal periods are the months anyway.
        may_be_a_month = (is_mixed and is_december) if parse_code(text) else labels.parsed[at] is None
        if may_be_a_month and re.fullmatch(A_MONTH, text):
            month = pd.Period(to_date(read_day(text, argument)[0]), "M")
            labels.parsed[at] = month if is_mixed else Label(month.year, "period", month.month, "month")
    if not (codes := codes_in(labels)):
        return labels
    pairs = {(year, int(digits)) for year, digits in codes.values()}
    largest = max(number for _, number in pairs)
    stated = stated_level(column.name)
    is_fiscal = re.search("fiscal|fy|yypp", str(column.name).lower())
    are_months = all(re.fullmatch(A_MONTH, labels.texts[at]) for at in codes)
    # 2015-09 and 2016-09 name the months in which years or quarters end.
    are_ends = len(pairs) > 1 and all(
        len(digits) == 2
        and 0 < int(digits) <= 12
        and any((int(digits) - own._layout.end.month) % 3 == 0 for own in calendars)
        for _, digits in codes.values()
    )
    if are_ends and (are_months or not calendars[0]._has_weeks) and not is_fiscal and stated in (None, "period"):
        like = Label(0, "period", basis="month")
    else:
        levels = {level_in_range(pairs, calendar) for calendar in calendars}
        if all(digits in "1234" for _, digits in codes.values()) and largest > 2:
            levels = {"quarter"}
        elif level_in_name(column.name) == "period" and largest <= _MOST_PERIODS:
            levels = {None if level == "quarter" else "period" for level in levels}
        level = stated or (levels.pop() if len(levels) == 1 else None)
        if level is None:
            raise error("unclear_numbers", argument=argument, name=column.name)
        if level == "period" and not is_fiscal:
            refuse_calendar_months("month" if are_months else column.name, calendars, argument)
        like = Label(0, level)
    for at, (year, digits) in codes.items():
        labels.parsed[at] = like._replace(year=year, number=int(digits))
    return labels


def with_parts(years: Column, parts: Column, level: Level = "period") -> tuple[Labels, set[tuple[int, int]]]:
    """A column of years with one of their parts, in which plain numbers count parts of this level; and those pairs."""
    labels, (part_place, values) = parse_labels(years), distinct(parts)
    place, pairs = pd.factorize(
        pd.Series(labels.place * len(values) + part_place).where((labels.place >= 0) & (part_place >= 0))
    )
    found, numbered = Labels(place, [], []), set()
    for year_at, part_at in (divmod(int(pair), len(values)) for pair in pairs):
        year, number = labels.parsed[year_at], whole_number(values[part_at])
        part = parse_part(str(values[part_at])) if number is None else Label(0, level, number)
        found.texts.append(f"{labels.texts[year_at]} {as_text(values[part_at]) or values[part_at]}")
        if not isinstance(year, Label) or year.level != "year" or part is None:
            found.parsed.append(None)
            continue
        found.parsed.append(part._replace(year=year.year, basis=year.basis, is_estimate=year.is_estimate))
        if number is not None:
            numbered.add((year.year, number))
    return found, numbered


def _two_columns(years: Column, parts: Column, calendars: list[FiscalCalendar], argument: str) -> Labels:
    """The column's name and its range must not disagree."""
    labels, pairs = with_parts(years, parts)
    is_fiscal = re.search(_FISCAL, words_in(f"{years.name} {labels.texts[:1]}"))
    if labels.flags(from_january=True, basis="fiscal").any() and not is_fiscal:
        refuse_calendar_months("month", calendars, argument)
    if not pairs:
        return labels
    if "month" in str(parts.name).lower() and not calendars[0]._has_weeks:
        refuse_calendar_months(parts.name, calendars, argument)
    largest = max(number for _, number in pairs)
    by_name = level_in_name(parts.name)
    by_range: Level | None = (
        "period" if largest == sum(calendars[0]._layout.quarters) else "week" if largest > _MOST_PERIODS else None
    )
    could_be_quarters = largest == 4 and len({year for year, _ in pairs}) > 1
    level = by_name or ("quarter" if could_be_quarters else by_range)
    if level is None or (level == "period" and could_be_quarters):
        raise error("unclear_numbers", argument=argument, name=parts.name)
    return labels if level == "period" else with_parts(years, parts, level)[0]


def _common_step(series: Ints, since: Ints) -> Ints:
    steps = np.zeros(int(series.max()) + 1, dtype=np.int64)
    np.gcd.at(steps, series, since)
    return steps[series]


def month_ends(column: Column, series: Ints) -> tuple[Ints, Floats | None] | None:
    """If all the labels name months in which spans end: the day after each, and the lengths if any label has one.

    Beside "Mar 2016 15m" the other labels go by their spacing, and need no calendar.
    """
    labels = (parse_label(as_text(value)) for value in ([""] if holds_time(column) else distinct(column)[1] or [""]))
    if not all(label and label.basis == "month" for label in labels):
        return None
    found = parse_labels(column)
    written = by_row(found.place, (label.months for label in found.parsed), 0)  # type: ignore[union-attr]
    month = found.month
    stop = np.where(found.place < 0, MISSING, month_start(month))
    step = np.gcd(_common_step(series, steps_since(series, month) * (written == 0)), 12)
    return stop, np.where(written > 0, written, 1.0 * step) if written.any() else None


def _months_covered(labels: Labels, panel: Panel, calendars: Calendars) -> Ints | int:
    """Labels such as "Jun-24A" name the month in which a span ends. Its series' spacing says how long it is."""
    is_month = labels.flags(basis="month", months=0) & (calendars.place >= 0)
    if not is_month.any():
        return 1
    month = np.where(is_month, labels.month, MISSING)
    since = steps_since(panel.series, month)
    step = _common_step(panel.series, since)
    passed = month - by_row(calendars.place, (own._layout.end.month for own in calendars.listed), 0)
    length = np.select([(step == 0) & (passed % 3 > 0), step % 12 == 0, step % 6 == 0, step % 3 == 0], [1, 12, 6, 3], 1)
    could_be_longer = (since > length) & np.isin(since, list(_LEVELS_BY_MONTHS)) & (passed % np.maximum(since, 1) == 0)
    is_doubtful = is_month & (passed % length == 0) & (could_be_longer | ((step == 0) & (length == 12)))
    panel.flag("month_label_length", is_doubtful, text=by_row(labels.place, labels.texts, None), months=length)
    return length


def _locate(
    labels: Labels, at: int, calendar: FiscalCalendar | None, months: int, has_adjustments: bool
) -> tuple[int, int, str]:
    """A label's start and stop, and the code of any problem. `months` is its length, if it names only its end."""
    if at < 0:
        return MISSING, MISSING, ""
    label = labels.parsed[at]
    text = labels.texts[at]
    if isinstance(label, pd.Period):
        first, last = read_day(label, "period")
        return first, last + 1, ""
    if calendar is None:
        return MISSING, MISSING, "no_calendar"
    if label is None:
        code = "calendar_or_fiscal_month" if re.fullmatch(_WRITTEN_MONTH, text) else "bad_label"
        return MISSING, MISSING, "transition_label" if re.match("TP|STUB|TRANSITION", text.upper()) else code
    if label.basis == "month" and label.months:
        start, stop = month_start((label.year - 1970) * 12 + label.number - np.array([label.months, 0]))
        return start, stop, ""
    if label.basis == "month":
        end = calendar._layout.end
        days = boundaries(calendar._layout, label.year + (label.number > end.month))[_LEVELS_BY_MONTHS[months]]
        number, rest = divmod((label.number - end.month - 1) % 12 + 1, months)
        if rest or (months == 1 and (len(days) != 13 or end.day != 31)):
            return MISSING, MISSING, "month_ends_nothing"
        return days[number - 1], days[number], ""
    start, stop = days_of(label, calendar)
    if start == MISSING and label.level == "period" and 13 <= label.number <= 13 + 3 * has_adjustments:
        start, stop = days_of(Label(label.year, basis=label.basis), calendar)
        return (stop - 1, stop, "") if has_adjustments else (start, stop, "thirteenth_period")
    return start, stop, "no_such_period" if start == MISSING else ""


def locate_labels(labels: Labels, panel: Panel, calendars: Calendars, argument: str, names: list[Any]) -> Times:
    """Each row's span, by its label and its calendar. `names` are those of the labels' columns."""
    listed = [None, *calendars.listed]
    shape = len(labels.texts) + 1, len(listed), 13
    each = labels.place + 1, calendars.place + 1, _months_covered(labels, panel, calendars)
    place, cases = pd.factorize(np.ravel_multi_index(each, shape))
    found = [
        _locate(labels, at - 1, listed[own], months, calendars.has_adjustments)
        for at, own, months in np.transpose(np.unravel_index(cases, shape)).tolist()
    ]
    start, stop = (by_row(place, (own[side] for own in found), 0) for side in (0, 1))
    for code in dict.fromkeys(code for *_, code in found if code):
        holds = by_row(place, (own == code for *_, own in found))
        panel.flag(code, holds, argument=argument, text=by_row(labels.place, labels.texts, None))

    # By default a year is named by its end. That is probably a year out in Compustat, and in the first days of January.
    if calendars.assumed_naming is not None:
        is_compustat = re.search(_COMPUSTAT, words_in(f"{names} {calendars.assumed_naming}".lower()))
        is_early = [own._layout.end < ((6, 15) if is_compustat else (1, 8)) for own in calendars.listed]
        if any(is_early):
            panel.flag("year_naming", labels.flags(basis="fiscal") & by_row(calendars.place, is_early))
    return Times(start, stop, panel, by_neighbours=bool(labels.flags(basis="month").any()))


def unmatched_years(rows: Ints, spans: Spans) -> Problem:
    """Of the rows that are called period 13, those that are not the sum or the mean of their year's other periods."""
    is_year = np.isin(spans.row, rows)
    years = spans.take(is_year)
    others = spans.take(~is_year & (spans.length < 40))
    year, other = touching(years, others)
    total = np.bincount(year, others.value[other], len(years))
    count = np.bincount(year, minlength=len(years))
    matches = np.isclose(years.value, [total, total / count.clip(1)], rtol=0.01).any(axis=0)
    return years.problem("thirteenth_period", (count > 0) & ~matches, value=years.value)


def flag_transitions(times: Times, calendars: Calendars, is_year: Bools, is_to_date: Bools) -> None:
    """Where a series' year end changes, the months between its old year and its new one are easily taken for a year.

    Such a row starts within rows that have another calendar or, if it was a long year, after a gap behind them.
    """
    start, stop, panel, *_ = times
    is_read = start != MISSING
    found = np.zeros_like(is_read)

    def days_covered(by: Bools, since: int, until: int) -> Ints:
        cover = Ranges(panel.series, start, stop).take(by).sorted().union()
        return covered_length(cover, Ranges(panel.series, start + since, start + until))

    for place in range(len(calendars.listed)):
        own = is_read & (calendars.place == place)
        others = is_read & ~own & panel.any(own)
        if others.any():
            follows_a_gap = (days_covered(others, _SLACK - 364, 0) > 0) & (days_covered(is_read, -_SLACK, 0) == 0)
            follows_a_gap &= ~panel.any(~is_read)  # or a row that could not be read may fill it
            starts_within = days_covered(others, 0, _SLACK) == _SLACK
            found |= own & (((is_year | is_to_date) & starts_within) | (is_year & follows_a_gap))
    panel.flag("transition_period", found)


def read_labels(columns: list[Column], series: Ints, calendars: Calendars, argument: str, points: bool) -> Times:
    """Read a column of labels or codes, or a column of years and one of their parts."""
    listed = calendars.listed or [CALENDAR_YEARS]
    if len(columns) == 1:
        labels = _one_column(columns[0], listed, argument)
    else:
        labels = _two_columns(columns[0], columns[1], listed, argument)
    times = locate_labels(labels, Panel(series), calendars, argument, [column.name for column in columns])
    for words, meant in _NAMED_CALENDARS.items():
        if re.search(words, words_in(columns[0].name)):
            is_other = np.array([own._layout != meant._layout for own in listed])[calendars.place]
            times.panel.flag_first(
                "named_for_other_calendar", is_other & labels.flags(basis="fiscal"), name=columns[0].name
            )
    if len(listed) > 1 and not points:
        is_fiscal = ~labels.flags(basis="calendar")
        is_to_date = labels.flags(to_date=True) & (times.stop - times.start < 364)
        flag_transitions(times, calendars, labels.flags(level="year") & is_fiscal, is_to_date & is_fiscal)
    return times


def needs_no_calendar(columns: list[Column]) -> bool:
    """Whether they hold labels such as CY2024Q1, months such as 202401 with a 13th, or a calendar year and a month."""
    if len(columns) == 2 and "month" in words_in(columns[1].name):
        return not re.search(_FISCAL, words_in(f"{columns[0].name} {columns[1].name} {first_value(columns[0])}"))
    texts = list(map(as_text, distinct(columns[0])[1])) or [""]
    if all(re.fullmatch(r"\d{4}(0\d|1[0-3])", text) for text in texts):
        return any(text.endswith("13") for text in texts) and level_in_name(columns[0].name) != "week"
    return all(label and label.basis == "calendar" for label in map(parse_label, texts))


def refuse_labels(column: Column, argument: str) -> None:
    """Raise if a column holds fiscal labels or codes, for which no calendar was named."""
    sample = as_text(first_value(column))
    label, level = parse_label(sample), level_in_name(column.name)
    if (label is None and parse_code(sample) is None) or (label and label.basis == "month" and sample[-1].isdigit()):
        return
    labels = parse_labels(column)
    digits = {code[1] for code in map(parse_code, labels.texts) if code}
    numbers = set(map(int, digits))
    # Without a calendar 202405 is May, unless the column's name or its other codes rule that out.
    are_quarters = numbers <= {1, 2, 3, 4} and (digits <= set("1234") or (level == "quarter" and numbers != {3}))
    are_weeks = (level == "week" and not digits <= set("0123456789")) or len(numbers & set(range(13, 54))) > 1
    # 2001-02 is February 2001 among other months, and a fiscal year among other pairs of years.
    are_months = any(
        re.fullmatch(r"\d{4}\D\d\d", text) and not own for text, own in zip(labels.texts, labels.parsed, strict=True)
    )
    if (are_quarters or are_weeks) if label is None else not are_months:
        raise error("labels_without_calendar", argument=argument, text=sample)
