"""The table and the call for a `Case`. Its rows are totals of simulated days, so the right answers are known."""

from dataclasses import dataclass, replace
from functools import cache
from typing import NamedTuple

import numpy as np
import pandas as pd

from tests.options.catalogue import DAYS

KEYS = ["trade", "region"]
COLUMNS = ["a", "b", "total", "profit"]
YEAR_END_MONTHS = {
    ("food", "east"): 1,
    ("food", "west"): 2,
    ("fuel", "east"): 3,
    ("fuel", "west"): 1,
    ("food", "all"): 1,
    ("fuel", "all"): 2,
}
CLOSING, UNREADABLE = ("food", "west"), ("fuel", "east")
DAY = pd.Timedelta(days=1)

# Each option changes spans of its own, among a series' sixteen.
RESTATED, SPLIT, RENAMED, UNCERTAIN, REBILLED, GUESSED, BLOTTED, STALE, CLOSED, LAST = 4, 5, 6, 7, 9, 10, 12, 13, 14, 15
NO_RATIO = RENAMED


@dataclass(frozen=True)
class Row:
    key: tuple
    number: int
    start: pd.Timestamp
    end: pd.Timestamp
    kind: str
    values: np.ndarray
    """For each of COLUMNS. A running total is still the span's own amount here."""
    earlier: np.ndarray
    """What a running total holds from before the span."""
    label: str
    filed: pd.Timestamp
    concept: str = "new"
    estimated: bool = False
    relative_error: float = 0.0
    is_readable: bool = True


class Simulated(NamedTuple):
    frame: pd.DataFrame
    description: dict
    options: dict
    truth: list
    """The rows that stand once everything else has been cancelled, added up or joined."""


@cache
def _days(key):
    rng = np.random.default_rng(list(YEAR_END_MONTHS).index(key))
    season = 1 + 0.2 * np.cos(2 * np.pi * DAYS.day_of_year.to_numpy() / 365)
    drift = np.exp(rng.normal(0, 0.003, (3, len(DAYS))).cumsum(axis=1))
    a, b, profit = np.rint([[300], [200], [40]] * season * drift)
    return np.column_stack([a, b, a + b, profit])


def _boundaries(case, key):
    """The first day of each span, and the day after the last."""
    months = 12 if case.spans == "years" else 3
    stop = np.datetime64("2024-01") + YEAR_END_MONTHS[key]
    days = (stop - months * np.arange(LAST + 1, -1, -1)).astype("M8[D]") + (5 if case.year_ends == "days" else 0)
    return list(pd.DatetimeIndex(days).as_unit("ns"))


def closing_day(case):
    """A flow stops a month before the end of its last span."""
    stop = _boundaries(case, CLOSING)[CLOSED + 1]
    return stop - pd.DateOffset(months=1 if case.kind == "flow" else 0) - DAY


def _days_of(case, key):
    if key[1] == "all":
        return _days_of(case, (key[0], "east")) + _days_of(case, (key[0], "west"))
    if case.active and key == CLOSING:
        return _days(key) * (closing_day(case) >= DAYS)[:, np.newaxis]
    return _days(key)


def _row(case, key, days, boundaries, first, last):
    """The true row for these spans together."""
    kind = {"column": "stock" if key[0] == "fuel" else "flow"}.get(case.kind, case.kind)
    opened = 0 if kind == "register" else last // 4 * 4 if case.spans != "years" else last
    start, stop, since = ((boundaries[at] - DAYS[0]).days for at in (first, last + 1, opened))
    own = days[start:stop]
    values = {"stock": own[-1], "peak": own.max(axis=0), "mean": own.mean(axis=0)}.get(kind, own.sum(axis=0))
    earlier = days[since:start].sum(axis=0) * (kind in ("register", "year to date"))

    # Every year ends from January to April, so most of its months are in the calendar year before.
    year = 2024 - (LAST - last) // (1 if case.spans == "years" else 4) - (case.named_by == "majority")
    part = {1: f"Q{last % 4 + 1} ", 2: f"H{last % 4 // 2 + 1} ", 4: ""}[last - first + 1]
    label = f"{'' if case.spans == 'years' else part}FY{year}"
    end = boundaries[last + 1] - DAY
    return Row(key, last, boundaries[first], end, kind, values, earlier, label, filed=end + 10 * DAY)


def _series(case, key):
    """The rows that are given, and those that stand."""
    days, boundaries = _days_of(case, key), _boundaries(case, key)

    def true_row(first, last):
        return _row(case, key, days, boundaries, first, last)

    count = CLOSED + 1 if case.active and key == CLOSING else LAST + 1
    truth = {number: true_row(number, number) for number in range(count)}
    if case.spans == "mixed":
        truth = {3: true_row(0, 3)} | {number: row for number, row in truth.items() if number > 3}
    if case.estimated and LAST in truth:
        truth[LAST] = replace(truth[LAST], estimated=True)
    if case.relative_error:
        truth[UNCERTAIN] = replace(truth[UNCERTAIN], relative_error=0.02)
    given, more = dict(truth), []

    def add_a_wrong_row(row, **changes):
        wrong = replace(row, values=row.values * 1.25, **changes)
        more.append(wrong)
        if case.overlap == "add":  # a ledger takes a row back by reversing it
            more.append(replace(wrong, values=-wrong.values, earlier=-wrong.earlier))

    if case.vintage:
        add_a_wrong_row(truth[RESTATED], filed=truth[RESTATED].filed - 5 * DAY)
    if case.as_of is not None:
        add_a_wrong_row(truth[RESTATED], filed=pd.Timestamp("2024-06-30"))
    if case.overlap == "replace":
        rebilled = true_row(REBILLED - (case.spans != "years"), REBILLED)
        add_a_wrong_row(rebilled, filed=truth[REBILLED - 1].filed - 5 * DAY)
    if case.overlap == "add" and not (case.per and case.in_rows):  # there a ratio could not be paired with its line
        whole = truth[SPLIT]
        shares = (1, 1) if whole.kind == "peak" else (0.25, 0.75)  # each line of a bill shows the bill's peak
        given[SPLIT], rest = (replace(whole, values=whole.values * s, earlier=whole.earlier * s) for s in shares)
        more.append(rest)
    if case.prefer:
        add_a_wrong_row(truth[RENAMED], concept="old")
    if case.estimated:
        add_a_wrong_row(truth[STALE], estimated=True)
    if case.true_up:
        guess, actual = truth[GUESSED], truth[GUESSED + 1]
        given[GUESSED] = truth[GUESSED] = replace(guess, estimated=True)
        if guess.kind in ("flow", "register"):
            error = guess.values / 4
            given[GUESSED] = replace(given[GUESSED], values=guess.values + error)
            if guess.kind == "flow":
                given[GUESSED + 1] = replace(actual, values=actual.values - error)
            truth[GUESSED + 1] = replace(actual, start=guess.start, values=truth.pop(GUESSED).values + actual.values)
    if case.errors == "skip_rows" and key == UNREADABLE:
        lost, following = truth.pop(BLOTTED), truth[BLOTTED + 1]
        given[BLOTTED] = replace(lost, is_readable=False)
        if following.earlier.any():  # the next running total still holds it
            truth[BLOTTED + 1] = replace(following, start=lost.start, values=lost.values + following.values)
    if case.kind == "register":
        first = next(iter(given.values()))
        more.append(replace(first, end=first.start - DAY, values=first.values * 0))
    return [*given.values(), *more], list(truth.values())


def _year_end(case, key):
    month = YEAR_END_MONTHS.get(key, 1)
    return f"5 {['February', 'March', 'April'][month - 1]}" if case.year_ends == "days" else month


def _rollover(case):
    """More than any span holds, since a register cannot show that it went round twice."""
    return {"quarters": 300_000, "mixed": 480_000, "years": 1_200_000}[case.spans]


def _long_table(case, rows):
    figures = pd.DataFrame([row.values + row.earlier for row in rows], columns=COLUMNS)
    if case.kind == "register":
        figures += [1000, 1000, 2000, 100]
    figures["margin"] = 100 * figures["profit"] / figures["a"]
    if case.per == "some":  # the numerator then follows its denominator
        figures.loc[[row.number == NO_RATIO for row in rows], "margin"] = np.nan
    if case.rollover and case.kind == "register":
        figures[COLUMNS] %= _rollover(case)
    values = ["a", "b"] + ["total"] * bool(case.identities) + ["margin"] * bool(case.per)
    figures = figures[values]
    if case.decimal or case.errors != "raise":
        marks = str.maketrans(",.", ".," if case.decimal else ",.")
        figures = figures.map(lambda value: f"{value:,}".translate(marks), na_action="ignore")
        figures.loc[[not row.is_readable for row in rows]] = "12x4"

    description = {"values": values, "by": KEYS, "accept": ["growth_of_parts", "sigma_too_large"]}
    columns = {name: [row.key[place] for row in rows] for place, name in enumerate(KEYS)}

    def add_column(argument, name, entries):
        description[argument], columns[name] = name, entries

    if case.kind == "register":
        add_column("end", "read_on", [row.end for row in rows])
    else:
        add_column("period", "label", [row.label for row in rows])
        add_column("year_end", "fye", [_year_end(case, row.key) for row in rows])
    if case.kind == "column":
        add_column("kind", "sort", [row.kind for row in rows])
    else:
        description["kind"] = "cumulative" if case.kind in ("register", "year to date") else case.kind
    if case.vintage:
        add_column("vintage", "filed", [row.filed for row in rows])
    if case.estimated or case.true_up:
        add_column("estimated", "guess", [row.estimated for row in rows])
    if case.relative_error:
        add_column("relative_error", "cv", [row.relative_error for row in rows])
    if case.prefer:
        description["prefer"], columns["concept"] = {"concept": ["new", "old"]}, [row.concept for row in rows]
    if case.active:
        closed = closing_day(case)
        description["active"] = (None, "closed")
        columns["closed"] = pd.to_datetime([closed if row.key == CLOSING else None for row in rows])
    stated = {
        "named_by": case.named_by,
        "decimal": case.decimal or ("." if case.errors != "raise" else None),
        "rollover": case.rollover and _rollover(case),
        "per": case.per and {"margin": "a"},
        "overlap": case.overlap,
        "true_up": case.true_up,
    }
    description |= {argument: value for argument, value in stated.items() if value}
    return pd.DataFrame(columns).join(figures), description


def _widened(frame, description):
    """With a row for each series and item, and more where rows differ in anything but their period."""
    description = dict(description)
    time, values = description.pop("end", None) or description["period"], description.pop("values")
    spare = [name for name in frame if name not in (time, *values)]
    long = frame.melt([*spare, time], values, var_name="item")
    long["repeat"] = long.groupby([*spare, time, "item"], dropna=False).cumcount()
    long["row"] = long.groupby([*spare, "item", "repeat"], dropna=False).ngroup()
    about = long.drop_duplicates("row").set_index("row")[[*spare, "item"]]
    wide = about.join(long.pivot(index="row", columns=time, values="value")).reset_index(drop=True)
    return wide, description | {"period": "columns", "by": [*KEYS, "item"]}


def simulate(case):
    given, truth = [], []
    for key in YEAR_END_MONTHS:
        if case.totals or key[1] != "all":
            rows, standing = _series(case, key)
            given, truth = given + rows, truth + standing
    if case.errors == "skip":
        own = [row for row in given if row.key == UNREADABLE]
        given += [replace(row, key=("junk", "east"), is_readable=row.number != BLOTTED) for row in own]
    frame, description = _long_table(case, given)
    frame = frame.sample(frac=1, random_state=0).reset_index(drop=True)
    if case.wide:
        frame, description = _widened(frame, description)
    elif case.item:
        values = description["values"]
        frame = frame.melt(frame.columns.drop(values).tolist(), values, var_name="item")
        description["values"] = "value"
    description |= {"item": "item"} if case.item else {}
    names = "method pattern nonnegative as_of identities totals round_to incomplete errors forecast multiply_by hold"
    return Simulated(frame, description, {name: getattr(case, name) for name in names.split()}, truth)
