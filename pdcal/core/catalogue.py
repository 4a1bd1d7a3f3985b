"""The catalogue of problems: each code's wording, and what is done about it.

A wording follows the name of its row or series, unless it concerns the whole call. It gives the cause, and then a cure
that names the argument. Its fields are filled in by `problems.py`. The checks in `resolve/checks.py` bring their own
entries.
"""

from __future__ import annotations

from functools import partial
from typing import Literal, NamedTuple, TypeAlias

Action: TypeAlias = Literal["skipped", "dropped", "changed", "kept", "empty"]


class Entry(NamedTuple):
    level: Literal["convention", "note", "warning", "doubt", "unreadable", "refusal"]
    action: Action
    """What becomes of each case, unless it stops its series."""
    wording: str


convention = partial(Entry, "convention")
"""The settled reading, which is no problem. `repr(described)` shows those of the dates."""
note = partial(Entry, "note")
"""Routine: it is listed in `problems`, with no warning."""
warning = partial(Entry, "warning")
"""Something was left out and the rest is right, or an unusual value is kept as it was given."""
doubt = partial(Entry, "doubt")
"""Two readings fit, so it is refused. With `accept=` it is read as the wording says, and noted."""
unreadable = partial(Entry, "unreadable", "dropped")
"""It is refused, or under ``errors="skip_rows"`` its row is left out."""
refusal = partial(Entry, "refusal", "skipped")
"""It is refused, or under ``errors="skip"`` its series is left out."""


GENERAL_CODES = ("argument", "limit", "missing_extra")
"""Those of errors that say nothing of the table's contents. Each is worded where the argument is checked."""

_MISS = "its value is {value:.15g}, but by {others:rows} it is {implied:.12g}. "
_RESTATED = (
    "its value is {value:.15g}, but its parts, which a restatement reached at another time, make {implied:.12g}. "
)
_RIVALS = (
    "its value is {value:.15g}, and {other:rows} gives the same days {other_value:.15g}. If they are different "
    "series, add the column that tells them apart to by=. If they are separate amounts, such as a bill and its "
    "reversal, pass overlap='add'. "
)
_NO_FLOW = "For a balance pass kind='stock', for a margin or a rate per=, and for an average kind='mean'. "
_FALLS = "the register falls from {before:.15g} to {after:.15g}, "
_LABELS = "Write a year as 'FY24', a half as 'H2 FY24', a quarter as 'Q4 FY24' and a month as 'Jun FY24'."

CATALOGUE: dict[str, Entry] = {
    # Finding the time, the keys and the figures
    "no_time": refusal(
        "found no time in the index, and no start and end among the columns {columns}. {hint} Name each row's first "
        "and last days with start= and end=, or its period with period=, or use a PeriodIndex such as "
        "pd.period_range('2020', periods=5, freq='Y-MAR'). If the periods run across the table, pass "
        "period='columns'."
    ),
    "several_times": refusal(
        "several index levels hold time: {names}. Name the right one with period=, or two with start= and end=."
    ),
    "keys_alike": refusal(
        "by={name!r} has both {first:shown} and {second:shown}. If they are one series, make them alike with "
        ".astype(str).str.upper(); if two, say so with .astype('category')."
    ),
    "merged_keys": refusal(
        "by={name!r} is blank below {label:shown}, as merged cells are when they are saved. Fill that column with "
        ".ffill(). If the blank rows are a series of their own, name it with .fillna('other')."
    ),
    "unsortable_keys": refusal(
        "by={name!r} holds values that cannot be sorted together. Convert it with .astype(str)."
    ),
    "no_figures": refusal("no column of numbers is left to convert among {columns}. Name one with values=."),
    "figures_or_labels": refusal(
        "column {name!r} holds text such as {cell:shown} at position {position}, which may be figures or labels. "
        "Name the columns to convert with values=, with or without this one."
    ),
    "column_left_out": warning(
        "kept",
        "column {name:shown} is left out, though {cell:shown} looks like a figure. Name the columns to convert with "
        "values=, with or without this one.",
    ),
    "saved_index": refusal(
        "column {name!r} looks like a saved index, and not a figure. Read the file with index_col=0, or name the "
        "columns to convert with values=."
    ),
    # Periods across the columns
    "no_periods_across": refusal(
        "period='columns' found no period to convert among the columns {columns}. {hint} Label them as 'FY24', 'Q3 "
        "2024' or '2024-09-30', or pass date_format=."
    ),
    "not_a_period": refusal(
        "column {label:shown} holds figures, but its label is not a period such as 'FY24', 'Q3 2024' or '2024-09-30'. "
        "Rename it, drop it, add it to by= if it is a key, or list only periods in values=. (pd.read_csv calls a "
        "second '2024' '2024.1', and a saved index 'Unnamed: 0' unless it is given index_col=0.)"
    ),
    "periods_in_two_levels": refusal(
        "levels {first} and {second} of the columns both hold periods. Drop one with .droplevel(..., axis=1), or "
        "give it a name and pass that as by= or vintage=."
    ),
    "keys_needed": refusal(
        "by= is needed, to say which columns tell one row's series from another's. Choose from {names}."
    ),
    "repeated_keys": refusal(
        "{rows_named} have the same keys, {keys}. Add the column that tells them apart to by=, or drop one. If they "
        "are one series, say how they relate with vintage=, estimated=, prefer= or overlap=."
    ),
    # Numbers
    "not_a_number": unreadable(
        "{cell:shown} is not a number. Write it alone and in full, with no unit, scale or footnote mark; put NaN for a "
        "gap; or drop the row if it is a heading. If the column holds no figures, name those that do as the values."
    ),
    "dash": unreadable(
        "{cell:shown} can stand for 0 or for a gap. Say which, with .replace({cell:shown}, '0') or "
        ".replace({cell:shown}, 'NA')."
    ),
    "decimal_mark": unreadable(
        "{cell:shown} reads two ways. Pass decimal='.' if it is {point:.15g}, or decimal=',' if it is {comma:.15g}."
    ),
    "other_decimal_mark": unreadable(
        "{cell:shown} is not a number with decimal={mark!r}. Write all the column's numbers alike, and pass their mark."
    ),
    "mixed_units": unreadable(
        "{cell:shown} and {example:shown} are in different units. Put them in one, written one way, or convert them as "
        "separate series. Give every percentage its % sign."
    ),
    "unit_changes": doubt(
        "kept",
        "its {name!r} is {cell:shown}, and another row of its series has {first:shown}. Put the series in one unit, or "
        "add that column to by=.",
    ),
    "thousands_or_decimals": doubt(
        "kept",
        "{value:g} may be 1,000 times as much, written with a point for thousands, since other cells have decimal "
        "commas. If so, read the file with dtype=str and pass decimal=','.",
    ),
    "infinite_value": unreadable("the value is infinite. Replace it with the true value, or with NaN for a gap."),
    # Dates
    "bad_date": unreadable(
        "{argument} is {cell:shown}, which is not a date that can be read for certain. Write it like '2024-03-31', "
        "or say how it is written, as in date_format='%d/%m/%y' or '%Y'. A label such as 'FY24' goes in period=, "
        "with year_end=."
    ),
    "date_not_in_format": unreadable(
        "{argument} is {cell:shown}, which is not a date in date_format={date_format!r}. Correct the one or the other."
    ),
    "day_or_month_first": refusal(
        "{argument}: dates such as {text!r} could be day-first or month-first. Write them as 2024-03-31, or pass "
        "date_format='%d{gap}%m{gap}%Y' or date_format='%m{gap}%d{gap}%Y'."
    ),
    "placeholder_date": unreadable(
        "{argument} is {day:day}, which stands for no real date. Put in the true one, or drop the row."
    ),
    "early_serial": doubt(
        "kept",
        "{argument} is a number that a spreadsheet shows as {day:day}. If it counts days from 1960, as in SAS and "
        "Stata, convert it with pd.to_datetime(numbers, unit='D', origin='1960-01-01'); if from 1970, as in R, leave "
        "origin out.",
    ),
    "other_era": doubt(
        "kept",
        "its series begins after the year 2100. If the years are Thailand's, subtract 543; if they are mistyped, "
        "correct them.",
    ),
    "no_date": unreadable("it has a value but no date. Give it one, or drop it if it is a total or a footnote."),
    "no_days": unreadable(
        "it covers no day: a date is missing, its last day is before its first, or its one day is left to the next "
        "row. Correct the dates, and check start=, end= and closed=. If it is a credit or a fee for one day, end it "
        "a day later."
    ),
    "too_long": unreadable("it is longer than the limit of 100 years. Replace a placeholder date with the true one."),
    "bad_length": unreadable(
        "{argument} is {length:.15g}, but must be a whole number from 1 up to 100 years, within the years 2 to 9998. "
        "Correct it. Add up rows of less than a day first, with .resample('D').sum()."
    ),
    "missing_side": unreadable(
        "its {side} or length is missing. Fill it in or, for levels such as inventories, convert those rows on their "
        "own with kind='stock' or 'opening'."
    ),
    "unknown_side": warning(
        "dropped",
        "it is at its series' edge and the dates are not regular, so its {side} is unknown. Pass days=, months= or "
        "{side}= to use it.",
    ),
    "lengths_unknown": refusal(
        "it has no date that can be read, and the other rows' lengths depend on it. Correct it, or drop it."
    ),
    "shorter_than_a_day": unreadable(
        "it is shorter than a day, and pdcal works in whole days. Add the figures up to days first, with "
        ".resample('D').sum()."
    ),
    "periods_within_days": refusal(
        "{argument} has Periods of frequency {frequency!r}, but pdcal works in whole calendar days. Add the figures "
        "up to days first, with .groupby(index.asfreq('D')).sum()."
    ),
    "time_of_day": refusal("it has a time of day, but must be a whole day. Drop the time with .normalize()."),
    "mixed_periods": refusal(
        "{argument} mixes Periods or months with other values, or Intervals of different kinds. Write them all alike "
        "or, if some are fiscal labels, pass year_end=."
    ),
    "snapped": note("changed", "snap={snap} moved it from {was:days}."),
    "end_day_left_out": convention(
        "kept", "its series' rows end on the day that the next starts, so that day counts in the later row."
    ),
    "day_between_covered": convention(
        "kept", "its series' rows mostly skip one day between them, so that day counts in the earlier row."
    ),
    "snapped_too_far": refusal("snap={snap} would swallow it, or move it further than that. Lower snap."),
    "mistyped_date": warning(
        "changed",
        "it is written as {was:days}, a few days off the rows that it overlaps or meets, and is moved to fit them. "
        "Correct it, or confirm this with snap=3. Without vintage=, overlap='same' takes the dates as they are.",
    ),
    # One date for each row
    "irregular_dates": refusal(
        "the dates of {argument} follow no frequency that says which days each row covers. If they are last days, give "
        "the length with months=, as months=12 does for years and months=3 for quarters. If each row runs from the "
        "one before and none is missing, pass them as end= alone. If each stands for one day, convert them with "
        ".to_period('D'). Otherwise give both start= and end=."
    ),
    "first_or_last_day": doubt(
        "kept",
        "the dates of {argument} may be the last days of their spans, or the first. Say which: pass them as end= or "
        "start=, or call them so with .rename_axis('end') or 'start'. If each stands for the period in which it "
        "falls, convert them with .to_period('M'), 'Q' or 'Y'.",
    ),
    "first_or_last_month": doubt(
        "kept",
        "the dates of {argument} may be the first days of their spans, or name the months in which those end. Say "
        "which: pass them as start=, or pass end=dates.to_period('M'), or call them so with .rename_axis('start') or "
        "'end'.",
    ),
    "late_in_months": doubt(
        "kept",
        "the dates of {argument} fall late on the last days of months in UTC, so they may end those months or, as "
        "midnights further east, start the next. Drop the time with .normalize() if they end them, or convert them "
        "to the local zone with .tz_convert().",
    ),
    "ends_on_firsts": doubt(
        "kept",
        "its series' rows all end on the first of a month. Give those dates as end=, with closed='right' if the rows "
        "include that day, or closed='left' for the whole months before it. If the dates name the last month, pass "
        "end=dates.to_period('M').",
    ),
    "spaced_months": refusal(
        "{argument} names months that are a quarter or more apart. If spans end in them, give the length with months=, "
        "such as months=12, or write one that differs like 'Mar 2016 15m'. If each stands for itself, pass months=1."
    ),
    "gap_before": note(
        "kept",
        "the period before it has no row, and is left as a gap. If this row covers that too, pass start= and end=.",
    ),
    "gap_beside": note(
        "changed",
        "its series' dates are those of quarters or years, and some beside it are missing, so they are left as a gap. "
        "If this row covers the gap too, pass months=.",
    ),
    "missing_row": doubt(
        "kept",
        "it reaches to the neighbouring row, which makes it {days:.0f} days long where {usual:.0f} is usual. If rows "
        "are missing, give the length with months=, such as months={months:.0f}, or with days=, or give both start= "
        "and end=. If several series are mixed, pass by=.",
    ),
    "blank_columns": doubt(
        "kept",
        "its company has figures under only some of the headings, evenly spaced, so each would cover the columns since "
        "the last. If the blanks are gaps, give the headings' own length with months=, such as months=3.",
    ),
    # Fiscal labels
    "labels_without_calendar": refusal(
        "{argument} holds labels such as {text!r}, which do not say which days they cover. Pass year_end= (such as "
        "'MAR' or '5 April', or 'DEC' for calendar periods) or, for weeks, one such as "
        "calendar=pdcal.FiscalCalendar.iso()."
    ),
    "calendar_for_dates": refusal(
        "calendar= and year_end= say what labels mean, but the time is given as dates or Periods. Leave them out. For "
        "results by fiscal year, name those as the target: .to('Y-{month}'), or .to(calendar.years(2020, 2025)). If "
        "each figure is a fiscal year and only its number counts, label it like 'FY24'."
    ),
    "no_calendar": unreadable(
        "its year_end or calendar is missing, cannot be read, or reads two ways as '04-05' does. Write a month as "
        "'MAR' or 3, and a day as '5 April'. A dict must name every series, with tuples in the order of by=."
    ),
    "bad_label": unreadable(
        "{argument} is {text!r}, which is not a fiscal label such as 'FY24', '2023-24', 'Q3 2024', 'FY24 P07' or "
        "'2024-W05'. Correct it; dates need no calendar."
    ),
    "no_such_period": unreadable(
        "{argument} is {text!r}, but the calendar has no such period in that year. Correct one of them. Weeks need a "
        "calendar that has them, such as pdcal.FiscalCalendar.iso()."
    ),
    "thirteenth_period": refusal(
        "period 13 would be the whole year, but {value:.15g} is neither the sum nor the mean of that year's months. If "
        "it is an adjustment, pass overlap='add'. If the year has thirteen periods, pass one such as "
        "calendar=pdcal.FiscalCalendar.weekly('DEC', weeks=4)."
    ),
    "calendar_or_fiscal_month": unreadable(
        "{argument} is {text!r}, which could be a calendar month or a period of the fiscal year. Write a month like "
        "'CY2014M01' or as a pd.Period, and a fiscal period like 'FY2014 P01'."
    ),
    "calendar_or_fiscal_months": refusal(
        "{argument} could be months of calendar years, or of fiscal years. For the first, leave out year_end= and "
        "calendar=. For the second, call the column of numbers 'fiscal_period', or the years beside months' names "
        "'fiscal_year', or beside start= and end= 'startFiscalYear' and 'endFiscalYear'."
    ),
    "unclear_numbers": refusal(
        "{argument}: the numbers in {name!r} could count fiscal quarters, periods or weeks. Call the column 'quarter', "
        "'fiscal_period' or 'week', or write them as 'Q1', 'P1' or 'W1'."
    ),
    "unclear_periods_per_year": refusal(
        "the numbers in {name!r} do not show how many periods a year has. Pass date_format='%Y-%m' for months or a "
        "calendar's periods, date_format='%Y-%q' for quarters, or date_format='%Y' for whole years. For weeks, pass a "
        "calendar= and call the columns 'startWeek' and 'endWeek'."
    ),
    "month_ends_nothing": unreadable(
        "{argument} is {text!r}, and neither the calendar nor the series' other labels say which span ends in that "
        "month. "
        "Check the year's end. " + _LABELS
    ),
    "month_label_length": doubt(
        "kept", "{text!r} may cover {months} month(s), but also a longer or a shorter span. " + _LABELS
    ),
    "year_naming": doubt(
        "kept",
        "the fiscal year is taken to be named by its end. But one that ends in the first days of January, or in "
        "Compustat from January to May, bears the number of the year before. Pass named_by='majority' for that, or "
        "named_by='end'.",
    ),
    "named_for_other_calendar": doubt(
        "kept",
        "it is read by the fiscal calendar, but its column is called {name!r}. For calendar years pass year_end='DEC', "
        "and for ISO weeks calendar=pdcal.FiscalCalendar.iso(). If they are fiscal years, call the column "
        "'fiscal_year'.",
    ),
    "transition_label": unreadable(
        "{argument} is {text!r}, which does not say how long the transition period is. Label its own months, as "
        "'2H24' or '4Q24' do, or give each row's days with start= and end=."
    ),
    "transition_period": doubt(
        "kept",
        "it starts within, or after a gap behind, rows of its series that have another year end. If it is a transition "
        "period, label its own months as '2H24' does, or give start= and end=; a running total takes the old year "
        "end. If it is twelve months, write it like '12M24'. If the rows are different series, pass by=.",
    ),
    "just_past_year_end": unreadable(
        "it ends a few days after the year does, so its total would be that of those days alone. If the year is one "
        "of 52 or 53 weeks, pass calendar=pdcal.FiscalCalendar.weekly(...) in place of year_end=."
    ),
    # The rows' other marks
    "bad_kind": unreadable(
        "its kind is {cell:shown}. Write 'flow', 'mean', 'stock', 'opening', 'cumulative' or 'peak'. For a margin, a "
        "rate or a price, leave it a flow and say what it is a ratio to: per={{'margin': 'revenue'}}."
    ),
    "not_a_flow": doubt(
        "kept",
        "by its name or its figures it is no amount over time, and yet it would be added up. Pass {cure}, or "
        "kind='flow' if it is such an amount.",
    ),
    "mixed_kinds": unreadable(
        "its kind is {cell:shown}, and another row of its series has '{first}'. Add the column that tells them apart "
        "to by=."
    ),
    "no_vintage": unreadable("its vintage is missing. Fill in when it was published."),
    "bad_estimate_mark": unreadable(
        "estimated is {cell:shown}, which does not say for certain whether it is an estimate. Use True and False, "
        "marks such as 'E' and 'A' or labels such as 'FY25E', or pass a comparison such as estimated=df['read'] == "
        "'E'."
    ),
    "nearly_preferred": warning(
        "kept",
        "it has {cell:shown}, which prefer= does not list, so it ranks last. If the listed {listed:shown} was meant "
        "for it, correct that; otherwise add it to the list.",
    ),
    "bad_alterability": unreadable(
        "its alterability or relative_error is missing or negative. Use 0 to keep the value, or a number above 0."
    ),
    "no_denominator": warning(
        "dropped",
        "it is a ratio by per=, and its denominator has no value for the same days, so it is left out. Add one.",
    ),
    "closes_before_opening": refusal("active= has its series closing before it opens. Correct the dates."),
    "outside_active_days": unreadable(
        "it has a value, but its series is not active on any of its days. Correct the dates, or drop the row. A "
        "blank date in one row does not undo a date in another, so if the series is still open, clear them all."
    ),
    "zero_outside_active_days": note("dropped", "it is 0, and lies outside its series' active days."),
    # Rows that measure the same thing
    "duplicate": note("dropped", "it is a duplicate; {winner:rows} stands for these days."),
    "filed_again": convention("dropped", "{winner:rows} gives the same figure again."),
    "restated": note("dropped", "it is restated by {winner:rows}, which has a newer vintage."),
    "split_adjusted": note(
        "changed",
        "its older figures were put on the latest basis, on which one share of the first has become {shares:g}.",
    ),
    "corrected": note(
        "changed",
        "it is {value:.15g}, and another filing shows that this item had other units or the other sign here, so "
        "it is multiplied by {unit:g}.",
    ),
    "routine_miss": note(
        "dropped",
        _MISS + "The shorter rows win. Restatements often pass over a year so far, and figures per share, share "
        "counts and rates need not add up.",
    ),
    "no_items_filed": warning(
        "empty", "the files of {companies} have none of the items, so they are left out. Name their concepts in items=."
    ),
    "unknown_items": warning(
        "dropped",
        "{count} item(s) have no standard name that says whether they are flows or balances, so they are left out: "
        "{names}. Rename them as yfinance does, or convert them with .calendarize(kind=...).",
    ),
    "rival_values": refusal(_RIVALS + "If one restates the other, pass vintage=."),
    "rival_values_of_one_vintage": refusal(_RIVALS + "They have the same vintage."),
    "conflict": refusal(
        _MISS + "If they are different series, add the column that tells them apart to by=; if separate amounts, pass "
        "overlap='add'. "
        + _NO_FLOW
        + "Means weigh months alike with grid='M', and by their days with grid='D'. Figures per "
        "share need not add up, and conflicts='shortest' keeps their quarters. Otherwise pass vintage= or "
        "conflicts='reconcile'."
    ),
    "shorter_rows_win": warning(
        "dropped",
        _MISS
        + "The shorter rows win; conflicts='reconcile' would share out the difference. "
        + _NO_FLOW
        + "If newer bills replace those that they overlap, pass overlap='replace'.",
    ),
    "restated_alone": warning(
        "dropped", _RESTATED + "The parts win; conflicts='reconcile' would share out the difference."
    ),
    "restated_alone_refused": refusal(
        _RESTATED + "Pass conflicts='shortest' to keep the parts, or conflicts='reconcile'."
    ),
    "restatement_shared": note(
        "changed",
        "its value is {value:.15g}, and its older parts make {implied:.12g}, so they share the difference by their "
        "sizes. conflicts='shortest' would keep them as they are.",
    ),
    "stale_estimate": warning(
        "dropped",
        "it is an estimate of {value:.15g}, which is less than the rows inside it, so it is left out. If a loss is "
        "expected on the other days, pass nonnegative=False.",
    ),
    "within_rounding": note("dropped", _MISS + "That is within rounding, and the shorter rows win."),
    "estimate_gives_way": warning(
        "dropped", _MISS + "It is an estimate, and gives way to actuals and to shorter estimates."
    ),
    "reconciled": warning("changed", "it is reconciled with the rows it overlaps, from {before:.15g} to {after:.10g}."),
    "rounding_shared": note("changed", "it takes its share of the rows' rounding, from {before:.15g} to {after:.10g}."),
    "actuals_win": note("dropped", "it is an estimate, and actuals give the same days."),
    "preferred_source_wins": note("dropped", "rows that come earlier in prefer= give the same days."),
    "source_lacks_parts": warning(
        "dropped",
        "a source that comes later in prefer= gives these days another value, and alone has their parts, so its "
        "value is taken. To keep this one, drop that source's rows for these days.",
    ),
    "mixed_sources": doubt(
        "kept",
        "it overlaps rows that come later in prefer=, and one is subtracted from the other. But on other days their "
        "sources disagree, and such a difference lands in the days that are left over. Keep the rows of one source "
        "for these days.",
    ),
    "no_row_left": warning(
        "empty",
        "no span is left of its rows, so there is no result. They cancel each other, or are a meter's only read.",
    ),
    # Ledgers
    "replaced": note("dropped", "it is replaced by a newer row that overlaps it."),
    "partly_replaced": warning(
        "dropped",
        "it is replaced by a newer row that covers only some of its days, so the others are a gap. Add a row for "
        "them; or, if the rows are separate amounts, pass overlap='add'.",
    ),
    "reversed": note("dropped", "it and the other rows for these days add up to 0, so they cancel each other."),
    "reversed_peak": note("dropped", "it is a reversal, or the bill that one reverses, so its peak does not count."),
    "same_peak": note("dropped", "another row has the peak for these days, and peaks are not added."),
    "lower_peak": warning(
        "dropped",
        "another row for these days has a higher peak, which is used, since peaks are not added. If this one "
        "corrects it, leave the right peak in one row and clear the other. If they are separate supplies, tell them "
        "apart with by=.",
    ),
    "empty_fee": note("dropped", "it is a credit or a fee, so its 0 does not show that its days were billed."),
    "fee_on_unbilled_days": note(
        "kept",
        "it is a credit or a fee, and no bill covers {days} of its days. They stay a gap, and its share is added to "
        "any estimate of them.",
    ),
    "bill_twice": doubt(
        "kept",
        "it has the same days and figures as another bill, so both would be counted. If it was entered twice, drop "
        "it, as drop_duplicates() does. If both are real, add them into one row.",
    ),
    "figure_twice": doubt(
        "kept",
        "another line for the same days, or nearly, has {value:.15g} too, and both would be counted. If the lines "
        "repeat one bill's figure, keep it in one of them and clear the others.",
    ),
    "amount_twice": note("kept", "it has the same days and figures as another row, and both are counted."),
    "estimate_rebilled": warning(
        "dropped",
        "it is an estimate, and an actual bill has the same days. If they are separate supplies, tell them apart "
        "with by=.",
    ),
    "estimate_overlaps_actual": doubt(
        "kept",
        "it is an estimate, and an actual bill covers some of the same days, so both would be counted. If that bill "
        "replaces it, drop it or add its reversal. If they are separate supplies, tell them apart with by=.",
    ),
    "trued_up": note("changed", "it is an estimate, so it counts as one span with the next actual bill."),
    # A meter's register
    "estimated_read": note("dropped", "it is an estimated read, and a later actual one corrects it."),
    "beyond_rollover": refusal(
        "it reads {value:.15g}, and rollover={rollover:.15g} allows only 0 to just below that. Correct either."
    ),
    "falls_every_year": refusal(
        "the total falls about once a year, as one that starts again each year does. Pass year_end=, the month in "
        "which it is largest; or, if the register returns to 0 at some reading, pass that as rollover=."
    ),
    "new_meter": warning(
        "kept",
        _FALLS
        + "which is taken for a new meter, so the days since the read before are a gap. If it passed its limit and "
        "returned to 0, pass rollover=; if it starts again each year, year_end=.",
    ),
    "rollover_too_large": doubt(
        "kept",
        _FALLS
        + "which by rollover= is a use of {use:.15g}, far above the usual. Correct the read or, if it is a new meter, "
        "pass rollover= as a column that is NaN in this row.",
    ),
    "register_leaps": doubt(
        "kept",
        "the register rises from {before:.15g} to {after:.15g}, over twenty times as fast as between any other reads. "
        "Correct the read or drop it; or, if it is a new meter's, tell the meters apart with by=.",
    ),
    "estimate_too_high": doubt(
        "kept",
        _FALLS + "and the first is an estimate, which was probably too high. Pass true_up=True, which leaves it out.",
    ),
    "last_estimate_too_high": doubt(
        "kept",
        _FALLS + "and the first is an estimate that no actual read follows. If it was too high, correct it or drop it.",
    ),
    # Methods
    "too_few_for_arima": refusal(
        "{count} values cannot identify this model, which needs {needed} or more. Simplify it."
    ),
    "too_coarse_for_arima": refusal(
        "the values cannot identify the model's level, trend and season, {step} by {step}: that takes about a year of "
        "single {step}s. Ask for a coarser target, or use the default method with a pattern."
    ),
    "regressor_absorbed": refusal(
        "the values cannot identify the effect of {name}: it misses them, or differencing removes it. Leave it out."
    ),
    "no_calibration_factor": refusal(
        "bias='calibrate' divides its value by the pattern's total over its days, which is not above 0. Add a "
        "constant to the pattern, or leave bias out."
    ),
    "grid_too_large": refusal(
        "the grid would have {steps:,} steps, and the limit is {limit:,}. Check the dates, or pass a coarser grid."
    ),
    "new_level": note(
        "kept", "from here on the meter uses {factor:.2g} times as much, and `params` describe that level."
    ),
    "estimate_not_fitted": note(
        "kept",
        "it is an estimate, so DegreeDays meets it but does not fit the line to it. If the next actual bill corrects "
        "it, pass true_up=True.",
    ),
    "only_estimates": warning(
        "kept",
        "all its bills are estimates, so DegreeDays fits the line to those. Add actual bills, or pass estimated=False "
        "to accept that.",
    ),
    "too_few_bills": warning(
        "kept",
        "DegreeDays needs {needed} bills to fit all its terms, and this series has {count}{besides}. Its model is "
        "{model!r}. Add earlier bills if there are any.",
    ),
    "mostly_negative": warning(
        "kept",
        "most of its bills are negative and some positive, and DegreeDays found no weather in them. If use has a "
        "minus sign, turn the values' signs. Otherwise pass heating=None and cooling=None.",
    ),
    "seasonal_term_needs_positive": refusal(
        "a SeasonalTerm needs a pattern without negative values. Add a constant to it."
    ),
    "bias_unknown": refusal(
        "bias='estimate' fails because the pattern or the values add up to 0. Pass a number, or None."
    ),
    "no_trend": refusal("order=2 finds no trend, because all the spans have the same middle. Use order=1."),
    "indicators_not_identified": refusal(
        "over the reported spans, the effects of {regressors} cannot be told apart, from each other or from the "
        "model's own level, trend and season. Leave one out."
    ),
    "sigma_too_large": doubt(
        "kept",
        "sigma is {times:,.3g} times its whole ratio to the pattern, so its intervals are very wide. Beside a "
        "pattern, sigma is a change in that ratio. If yours is in the data's units, divide it by {unit:,.4g}.",
    ),
    "two_rows_for_a_year": refusal(
        "it overlaps the row before it or, by cutoff={cutoff!r}, goes to {year} as that row does. Give one row for "
        "each fiscal year, or leave cutoff out."
    ),
    "value_on_closed_days": refusal(
        "pattern is 0 on all the days that only this row covers, but their value is not 0. Add a constant to the "
        "pattern, or use method='additive'. If it is meant for other columns, name those in a dict."
    ),
    "all_days_closed": refusal(
        "pattern is 0 on every day that is reported, so the level is unknown. Add a constant to the pattern, or use "
        "method='additive'. If it is meant for other columns, name those in a dict."
    ),
    "too_extreme": refusal(
        "its values or its pattern are too large or too small for this method's arithmetic. Multiply them by "
        "constants that bring both nearer to 1."
    ),
    "event": note("kept", "{event}"),
    "model_takes_exact": refusal("{model} takes every value as exact. Leave alterability and relative_error out."),
    "td_without_leap_year": warning(
        "kept",
        "regressors has 'td', which here is the six weekday terms alone (X-13's tdnolpyear). X-13's td also allows "
        "for leap years. Pass ['trading_day', 'leap_year'] for both, or 'trading_day' for the weekdays alone.",
    ),
    "few_single_steps": warning(
        "kept",
        "only {count} values are at the highest frequency, and the season within the others rests on them. McElroy "
        "and Monsell found two years too few, and five enough.",
    ),
    "not_converged": warning("kept", "the search for the model's coefficients did not converge. Simplify the model."),
    "no_positive_series": refusal(
        "method={method!r} finds no positive series with these totals. Use method='proportional'."
    ),
    "not_positive": refusal(
        "{argument} needs values above 0, but this one (less any rows inside it) is not. Leave it out, or use "
        "method='proportional'."
    ),
    "negative_pattern": refusal(
        "pattern has negative values, which method={method!r} cannot use. Use method='additive'."
    ),
    "too_few_spans": refusal("{count} coefficients need more than {count} spans. Use fewer indicators, or pattern=."),
    # Forecasts, and the bound at 0
    "growth_of_parts": doubt(
        "kept",
        "it has years and their parts, and growth= would apply to its last part and not to the year. To say which is "
        "meant, pass the next year's figure, or the next part's, as forecast=.",
    ),
    "growth_never_seen": doubt(
        "kept",
        "growth={growth:g} is a rise of {growth:.0%}, far more than from any of its spans to the next. For a rise of "
        "3% pass growth=0.03.",
    ),
    "forecast_of_unlike_spans": refusal(
        "forecast=Arima() needs spans of about one length, such as fiscal years, quarters or 4-4-5 periods, and these "
        "differ. Pass forecast='auto' or a SeasonalForecast, which take any spans."
    ),
    "forecast_needs_positive": refusal(
        "forecast=Arima(log=True) needs values above 0, and this one is not. Leave log out."
    ),
    "forecast_not_converged": warning(
        "kept", "the search for the coefficients of forecast=Arima() did not converge. Simplify the model."
    ),
    "forecast_redundant": warning(
        "changed",
        "a forecast is left out, because reported values or shorter forecasts already give its total. Drop it.",
    ),
    "pattern_carried_on": note(
        "kept",
        "its pattern lacks some days of a forecast, so they take the pattern's season and growth in the nearest year. "
        "Extend the pattern to choose them yourself.",
    ),
    "pattern_held_level": warning(
        "kept",
        "its pattern lacks some days of a forecast, and has less than a year from which to take their season. They "
        "get its nearest value, which may share the forecast out badly. Extend the pattern over the forecast.",
    ),
    "season_counted_twice": doubt(
        "kept",
        "its pattern already has the season of forecast=SeasonalTerm(...), which multiplies it, so the tied months "
        "get that season twice. Leave the term out, or give it only the season that the pattern lacks.",
    ),
    "amount_on_closed_days": refusal(
        "it cannot be shared out by a pattern that adds up to 0 or less over its days. Add a constant to it."
    ),
    "credit_below_zero": refusal(
        "it leaves some days less than 0, so nonnegative=True cannot hold. Correct it, or leave that out."
    ),
    "cannot_stay_above_zero": refusal(
        "with the rows that it overlaps, if any, it leaves some days less than 0, so nonnegative=True cannot hold. "
        "Correct the values, or leave it out."
    ),
    "goes_negative": warning(
        "kept",
        "with the rows that it overlaps, if any, it leaves some days less than 0, so the series goes negative. "
        "nonnegative=False accepts that.",
    ),
    "forecast_without_rhythm": refusal(
        "forecast=Arima() has a seasonal part, which needs spans that end at the same times each year, and at most 53 "
        "of them. Pass seasonal_order=(0, 0, 0), or forecast='auto'."
    ),
    "too_short_to_forecast": warning(
        "kept", "it is too short to forecast, so an end is left level. That takes two years, or one year and one span."
    ),
    "too_short_to_fit_forecast": warning(
        "kept",
        "it is too short to estimate the forecast's coefficients, so an end is left level. That takes two years and "
        "one span, or six years of yearly spans. Give numbers in place of 'fit'.",
    ),
    "too_short_for_arima_forecast": warning(
        "kept",
        "it has too few spans to estimate the ARIMA model of forecast=, so an end is left level. Simplify the model, "
        "or pass forecast='auto'.",
    ),
    "nothing_to_grow_from": warning(
        "kept", "it has no span to grow from, so its end is left level. Figures for one day or month need two."
    ),
    "window_too_short_to_forecast": warning(
        "kept",
        "its first moving window is too short to backcast from, so its start is left level. A longer window would "
        "serve.",
    ),
    "forecast_past_indicator": warning(
        "changed", "a forecast is left out, because an indicator has no values for its days. Extend the indicator."
    ),
    "no_automatic_forecast": note(
        "kept",
        "forecast='auto' leaves an end level, since it is too short to forecast or an indicator has no values there.",
    ),
    # Patterns
    "left_out_of_pattern": warning(
        "kept",
        "the dict in pattern= leaves this series out, so its pattern is flat. Add its key, with None if that is meant.",
    ),
    "left_out_of_rates": warning(
        "kept",
        "the dict in multiply_by= leaves this series out, so it is as it was. Add its key, with 1 if that is meant.",
    ),
    "no_rate": refusal(
        "multiply_by= has no rate for {days:days}, nor for {others} later stretch(es). Add the rates; or list as the "
        "target only the periods that they cover, as in pd.period_range('2022', '2024', freq='Y')."
    ),
    "two_easters": refusal(
        "events has {anchor!r}, and these holidays keep both Easters. Write 'Western Easter' or 'Orthodox Easter' in "
        "events to say which."
    ),
    "holiday_not_in_history": warning(
        "kept",
        "history has no value for any {absent}, so the effect of other holidays is used. If there was nothing on "
        "those days, add them with 0.",
    ),
    "holidays_changed": warning(
        "kept",
        "the holidays of {places} in {years} differ, in date or in name, from those with which the pattern was "
        "saved, so weights there may differ too. It was saved with holidays {old}, and {new} is installed. Install "
        "that version to repeat old results, or save the pattern again to accept the change.",
    ),
    "holidays_incomplete": warning("kept", "{text}"),
    "holidays_unknown": refusal(
        "holidays knows those of {code_given} only from {first} to {last}, and is needed in {years}. Add the dates of "
        "those years yourself, as in holidays=[{code_given!r}, *dates], or leave the years out."
    ),
    "too_short_for_own_season": warning(
        "kept",
        "pattern='own' finds no season, so the pattern is flat: it takes spans of up to half a year that go round the "
        "year and one further, such as five quarters in a row. Add history, or give this series a pattern such as "
        "pdcal.SeasonalPattern.named(...).",
    ),
    "own_season_needs_one_sign": warning(
        "kept",
        "pattern='own' finds no season, so the pattern is flat: the values reach 0 or change sign, so they have no "
        "shares. Give this series another's pattern, or use method='structural' without one.",
    ),
    "own_season_unresolved": warning(
        "kept",
        "pattern='own' finds no season, so the pattern is flat: the rows disagree when they are counted in days. Pass "
        "conflicts='shortest', or drop the longer rows.",
    ),
    "two_phases": warning(
        "kept",
        "the quarters of {who} end in only two of the three possible phases, which cannot identify the whole pattern. "
        "The rest is filled in smoothly.",
    ),
    # The conversion, and making it add up
    "catch_up_carried_on": doubt(
        "kept",
        "its ratio to the pattern is {whole:.3g}, but shorter rows leave its last steps a ratio of {rest:.3g}, and "
        "the later periods go on from that. If those rows are frozen estimates, take the later periods from a "
        "conversion without them.",
    ),
    "missed_by_windows": note("changed", "with linked=False, the interpolated values over its days miss it by {miss}."),
    "pattern_changes_sign": doubt(
        "kept",
        "its pattern changes sign, so it is taken to be in the data's units, and the result depends on its size. If "
        "it is in those units, pass method='additive', or confirm with method='proportional' and nonnegative=False. "
        "Otherwise correct its negative values, or use a Regression.",
    ),
    "numerator_converted_alone": warning(
        "kept",
        "it is a ratio by per=, with fewer or longer spans than its denominator. Its numerator is converted on its "
        "own there, so the ratio may swing. Add the missing ratios, or use the default method and pattern if the "
        "denominator keeps one sign.",
    ),
    "denominator_has_no_result": refusal(
        "it is a ratio by per=, and its denominator has no result. Correct that first."
    ),
    "estimated_as_zero": warning(
        "kept",
        "a period that spans do not cover is estimated as 0, because the method gives 0 or less there. If that is not "
        "plausible, add a row for those days and check any indicator, or pass method='prorata' to carry on the "
        "nearest span's rate.",
    ),
    "days_made_up": note("kept", "it leaves {days} days of a period uncovered, and they are estimated and added."),
    "may_begin_here": doubt(
        "kept",
        "it is no whole fiscal year, and {days} days beside it would be estimated and added. If there was nothing on "
        "those days, give the series' first and last days with active=, or pass incomplete='partial'. {cure}",
    ),
    "fee_or_bill": doubt(
        "kept",
        "it is short and has 0 here, but not in its other columns, and later days would be estimated from it. If it is "
        "a fee, pass overlap='add'; if it is a bill, overlap='same'.",
    ),
    "no_result_to_add_up": warning(
        "empty", "it has no result, so {equation} is not applied. Give it values, with 0 where there was nothing."
    ),
    "item_lacking": warning(
        "kept", "its company lacks another item of {equation}, so that is not applied. Add the item's rows."
    ),
    "sum_not_kept": note("kept", "in the rows it is the sum of {parts}, but its results cannot be, since {cause}."),
    "ends_before_its_group": warning(
        "kept",
        "it ends before other series of {equation}, so their later periods are not made to add up, and may jump. "
        "Carry its indicator on, or cut the others to the same end.",
    ),
    "step_after_totals": warning(
        "kept",
        "to add up, it is moved by {before:+.1%} in its group's last reported span, and by {after:+.1%} after that, "
        "so the group has a step there. Give every series a value for that span, and make those agree with "
        "pdcal.rake.",
    ),
    "no_station": refusal("{argument} has no station for this series. Add its key to the temperatures' index."),
    "temperature_unit": refusal(
        "the temperatures could be in Celsius, or be a winter in Fahrenheit. Pass unit='C' or unit='F' to DegreeDays."
    ),
    "hole_in_temperatures": refusal(
        "{argument} has no value for {days:days}, and only {few} days in a row are filled in. Add them, from a "
        "station nearby if need be."
    ),
    "temperatures_filled": warning(
        "kept",
        "{argument} has no value for {count} of the days that it needs, first for {days:days}. They are filled in "
        "from {source}.",
    ),
    "temperatures_in_other_unit": refusal(
        "{argument} seems to be in {unit}, and the fit's temperatures in {fitted}. Convert it to {fitted}. If both "
        "are in one unit already, convert both to Celsius and fit again."
    ),
    "rake_still_misses": warning(
        "kept",
        "{where} still misses by {miss:.3g}, and no other sum by more. The fixed or kept figures disagree, though by "
        "no more than their rounding. To add up exactly, let totals move with alterability=.",
    ),
    "part_absent": refusal(
        "the total in {total} lacks a part that it has at other times, as in {part}, so the others would make up for "
        "it. Add its rows, with an estimate or with 0, or drop those times. Rows that are absent: {count:,}."
    ),
    "label_raked": refusal(
        "{column!r} is the same in each total as in its parts, as a label would be, so it cannot be raked. Move it to "
        "the index with set_index(..., append=True)."
    ),
    "nothing_to_keep": warning(
        "kept", "keep={frequency!r} has no effect: no series has rows for the whole of any such period."
    ),
    "pattern_too_short": refusal(
        "{argument} has no value for {day:day}, and is needed from {days:days}. Extend or fill it (with 0 for closed "
        "days only), or leave out the rows and the periods that it does not reach. A series that is already known in "
        "every period can be its own pattern."
    ),
    "indicator_leaps": doubt(
        "kept",
        "{argument} is {value:.15g} from {day:day}, over five times what it was just before and a year before. If that "
        "is a slip, correct it.",
    ),
    "last_benchmark_differs": warning(
        "kept",
        "its ratio to the indicator changes by {change:+.0%}, far more than those of the earlier rows did, and later "
        "periods go on from it. Check its value.",
    ),
    "no_indicator": refusal(
        "incomplete='extrapolate' goes on to the indicator's last period, and {subject} has no indicator that ends. "
        "Give it a Series in pattern= or in a Regression, or list the wanted periods as the target and pass "
        "incomplete='estimate'."
    ),
    "pattern_column_too_short": refusal(
        "its pattern is the column {leader!r}, which has no result for some of its days. Give that column a value in "
        "the first and last of these rows, or another pattern to this one."
    ),
    "off_the_grid": refusal("it is not made of whole steps of grid={grid!r}. {cure}"),
    "method_refuses_kind": refusal("{text}"),
    "no_actual_to_count_from": warning(
        "empty", "all its rows are estimates, and {target} counts from the last actual. Pass the periods."
    ),
    "twelve_months_not_covered": warning(
        "empty",
        "its rows cover too little of its {target}, so there is no result. Add rows or estimates for those months, or "
        "pass incomplete='estimate' to extrapolate, with active= for a series that began or ended there.",
    ),
    "no_period_met": warning("empty", "no period meets the spans, so there is no result. Check the target's dates."),
    "indicator_ends_early": warning(
        "empty", "the indicator ends within the first period, so there is no result. Choose a finer target."
    ),
    "no_period_between_levels": warning(
        "empty", "no period's day lies between reported levels, so there is no result. Pass incomplete='estimate'."
    ),
    "no_period_covered": warning(
        "empty",
        "the spans cover no period to min_coverage={min_coverage:g}, so there is no result. Pass "
        "incomplete='estimate' to estimate the other days, with active= for a series that began or ended there; or "
        "incomplete='partial' if they count for nothing, as weekends may.",
    ),
    "no_values": warning("empty", "every value is missing, so there is no result."),
    "no_rows": warning("empty", "the input has no rows with figures, so the result is empty."),
    "nothing_published": warning("empty", "no row was published by as_of, so the result is empty."),
    "unused_marks": doubt(
        "kept",
        "column {name!r} seems to mark estimates, but {target} would take every row for an actual. Pass "
        "estimated={name!r} to use the marks, or estimated=False if all are actuals.",
    ),
    "total_broken": refusal(
        "{equation} fails for {days:days}: this series has {value:.12g} and the others imply {implied:.12g}, a miss "
        "of {miss:.6g}. Correct the values, add the part that is missing, or make them agree first with pdcal.rake."
    ),
    "total_slightly_missed": warning(
        "kept",
        "{equation} misses by {miss:.6g} for {days:days}, as figures can that are sums of rounded ones. They are "
        "kept, so the result misses it by as much. Make them agree first with pdcal.rake.",
    ),
    "total_cannot_hold": refusal(
        "{equation} cannot hold for {days:days} while all the reported values of its group are kept, and misses by "
        "{miss:.6g}. Check those values, and that hold=, the patterns and nonnegative=True leave room for them."
    ),
    "left_out_with_group": refusal("it is left out with its group, whose reported values do not add up."),
    "sign_changed_to_add_up": warning(
        "kept", "it goes past 0, since its group could not add up otherwise. nonnegative=False accepts that."
    ),
    "cannot_round": warning(
        "kept",
        "{verdict} to round each estimate up or down to a multiple of {unit:g} that keeps all the totals of its "
        "group, from {period} on. Pass a finer round_to, or errors='skip' to leave such estimates unrounded.",
    ),
    "rounded_total_missed": warning(
        "kept",
        "{equation} misses in {period}, since the reported values miss it by their own rounding, and they are kept. "
        "Make them agree first with pdcal.rake.",
    ),
    # Results, and the other verbs
    "too_short_to_adjust": refusal("it has under five months, too few to adjust by quarter. Leave it out."),
    "prediction_of_a_ratio": refusal(
        "it is a ratio by per=, and predict() would give its numerator. Give the regression to the amounts alone, "
        "with method={{column: ...}}, or fit the numerator as an amount and divide after."
    ),
    "nothing_billed": warning(
        "empty", "no bill of it begins by the date, so its accrual is unknown. Add the earlier bills."
    ),
    "total_among_parts": refusal(
        "total() would count {label:shown} twice, since it is the sum of the other series. Pass totals={totals!r} to "
        "fit(), or leave out its rows."
    ),
    "no_total": warning(
        "empty",
        "it has no estimate for {period}, and its total has none for any period. List the periods as the target, with "
        "incomplete='estimate'. If the series did not exist then, say so with active=; a weight of 0 leaves it out.",
    ),
    "short_baseline": doubt(
        "kept",
        "its baseline has {count} actual bill(s) over {days:.0f} days, which cannot stand for a year. Add more.",
    ),
    "break_in_baseline": refusal(
        "its level shifts on {day:day}, and too little of the baseline follows. Correct the earlier bills, or add "
        "later ones from before the change."
    ),
    "no_baseline": refusal("the fit has no actual bill with any use for it. Add some, or see the fit's problems."),
    "not_in_baseline": warning(
        "empty", "it is in later= alone, so it has no savings. Add its earlier bills to the fit."
    ),
    "no_later_bills": refusal("later= has no actual bill of a flow for it. Add them, under the same key and column."),
    "later_overlaps_baseline": refusal("later= has a bill for {days:days}, which overlaps the baseline. Leave it out."),
    "later_off_the_grid": refusal("its bill for {days:days} is not made of the fit's steps. Pass grid='D' to fit()."),
    "no_actual_row": refusal("it has no actual row to count twelve months from. Pass a target such as 'Y'."),
    "bends_the_line": doubt(
        "kept",
        "it is {value:.6g}, where the fitted line gives {line:.6g}, so it would bend the prediction. Correct it, or "
        "leave it out of the baseline.",
    ),
    "weather_not_in_baseline": doubt(
        "kept",
        "its bills cover only part of a year, with mean temperatures from {low:.0f} to {high:.0f}, and the prediction "
        "is for far colder or hotter months. Add bills from that season, or predict only for weather like theirs.",
    ),
    "indicators_cover_no_period": refusal(
        "the indicators cover no whole period of the target. Pass more days, or a finer target."
    ),
    "trading_day_needs_positive": refusal(
        "the value is not above 0, and trading-day effects are multiplicative. Replace it with NaN to leave the month "
        "out; or, if the series is already an irregular in days, pass irregular=True."
    ),
    "other_unit_on_axes": warning(
        "kept", "ax already shows {earlier!r}, and this plot adds {unit!r}. Draw it on other axes, such as ax.twinx()."
    ),
    "too_many_panels": warning(
        "kept", "drew the first {drawn} of {count:,} series. Choose others with series= and column=."
    ),
    "too_few_single_months": refusal(
        "it has figures that are not whole quarters, so its model is monthly, and that takes about a year of single "
        "months. If they are fiscal quarters, leave grid out to adjust them as they are. Otherwise convert it first, "
        "with .to({grid!r}), whose error the adjustment's standard errors will leave out."
    ),
    "trend_filter_too_long": warning(
        "kept",
        "henderson={terms} counts quarters here, so the trend is an average over more than three years. X-13 takes 5 "
        "or 7 for quarters. Pass henderson=5.",
    ),
    "not_a_month": refusal(
        "it is not a calendar month, nor for a stock its last or first day, and trading_day takes monthly figures. "
        "Index them by a monthly PeriodIndex, or turn days into months with to_calendar_month()."
    ),
    "irregular_not_in_days": doubt(
        "kept",
        "irregular=True takes an irregular in days, which lies around 0, but these values are all above 0 and lie "
        "around {median:,.3g}. For an irregular I around 100 pass (I / 100 - 1) * days, and for one around 1 pass (I "
        "- 1) * days, where days is the length of each month. For a raw series leave irregular= out.",
    ),
    "backtest_grid": refusal("{text}"),
    "backtest_incomplete": warning("kept", "backtest(): {text}"),
    # Dask
    "wide_on_dask": refusal(
        "periods across the columns need pandas, since the keys and the spare columns are judged from all the rows. "
        "Call .compute() first, or make the table long with .melt(id_vars=[...], var_name='label') and pass "
        "period='label' and values='value'."
    ),
    "index_may_be_time": refusal(
        "the index holds objects, which may or may not be the time. Name the time with period=, or with start= and "
        "end=."
    ),
    "index_may_be_key": refusal(
        "by= is needed, since only the rows could show whether the index {name!r} is a key. Pass by={name!r} if it "
        "is, or by=[] for a single series."
    ),
    "values_needed": refusal(
        "values= is needed, since column {name!r} could count as figures in some partitions and not in others. Name "
        "the columns to convert."
    ),
    "dates_by_partition": refusal(
        "{argument} has dates such as {text!r}, which partitions could read in different ways. Pass a date_format= "
        "that fits them, such as '%d/%m/%Y', or convert them with dask.dataframe.to_datetime."
    ),
    "numbers_by_partition": refusal(
        "the numbers in {name!r} could count one thing in one partition and another in the next. Call the column "
        "'quarter', 'fiscal_period' or 'week'; or beside start= and end= pass date_format='%Y-%m' or '%Y-%q'."
    ),
    "decimals_by_partition": refusal(
        "column {name!r} has numbers as text, such as {cell!r}, which partitions could read in different ways. Pass "
        "decimal='.' if they are written as 1,234.5, or decimal=',' if as 1.234,5. To keep Decimals as they are, call "
        "dask.config.set({{'dataframe.convert-string': False}}) first."
    ),
    "labels_on_dask": refusal(
        "the periods are text, which does not say which days they cover. If they were Periods, Dask has made text of "
        "them and lost their year ends: call dask.config.set({{'dataframe.convert-string': False}}) before making the "
        "frame. If they are fiscal labels, pass year_end= or calendar=."
    ),
    "frequency_on_dask": refusal(
        "the index has a frequency, which is lost when rows change partitions. Convert it to Periods, or name each "
        "span's days with start= and end=."
    ),
}
