"""Each option as a small change to one simulated table and call."""

from dataclasses import dataclass, field, replace
from itertools import combinations

import numpy as np
import pandas as pd

import pdcal

DAYS = pd.date_range("2003", "2026-12-31")
MONTHS = pd.period_range("2003-01", "2026-12", freq="M")
TEMPERATURE = pd.Series(
    11 - 10 * np.cos(2 * np.pi * DAYS.day_of_year / 365) + np.random.default_rng(1).normal(0, 2, len(DAYS)), DAYS
)
INDICATOR = pd.Series(100 + np.random.default_rng(2).normal(0, 5, len(MONTHS)), MONTHS, name="x")[:"2025-06"]
RATES = pd.Series(np.random.default_rng(3).uniform(1, 2, len(DAYS)), DAYS)
SEASON = [9, 9, 10, 10, 10, 10, 10, 10, 10, 10, 11, 12]
SHORT_ARIMA = pdcal.Arima((0, 1, 1), (0, 0, 0))
GROWTH = pd.Series({"food": 0.1, "fuel": None, "junk": None}).rename_axis("trade")


@dataclass(frozen=True)
class Case:
    """What the table holds, and what is asked of it. The defaults are plain fiscal quarters, converted to months."""

    names: tuple = ()

    spans: str = "quarters"
    wide: bool = False
    item: bool = False
    year_ends: str = "months"
    named_by: str | None = None
    decimal: str | None = None
    kind: str = "flow"
    rollover: bool = False
    per: str | None = None
    overlap: str | None = None
    prefer: bool = False
    estimated: bool = False
    true_up: bool = False
    active: bool = False
    relative_error: bool = False
    vintage: bool = False

    target: str = "M"
    method: object = "auto"
    pattern: object = None
    nonnegative: object = None
    as_of: object = None
    identities: str | None = None
    totals: object = None
    round_to: float | None = None
    incomplete: str = "drop"
    errors: str = "raise"
    forecast: object = None
    multiply_by: object = None
    hold: object = None

    @property
    def in_rows(self):
        """Whether the items are labels of a key, and not columns."""
        return self.wide or self.item

    def uses(self, *names):
        """Whether any of these options was stated."""
        return not set(names).isdisjoint(self.names)


@dataclass(frozen=True)
class Option:
    sets: dict
    """Two options that set the same field cannot be stated together."""
    suggests: dict = field(default_factory=dict)
    """What it needs in order to be of use, unless another option says otherwise."""


def option(suggests=None, **sets):
    return Option(sets, suggests or {})


VINTAGE = {"vintage": True}
OPTIONS = {
    "wide": option(wide=True),
    "item": option(item=True),
    "year_end day": option(year_ends="days"),
    "named_by": option(named_by="majority"),
    "decimal": option(decimal=","),
    "years and quarters": option(spans="mixed"),
    "kind column": option(kind="column"),
    "year to date": option(kind="year to date"),
    # With a calendar, a running total is a year to date.
    "register": option(kind="register", year_ends=None, named_by=None),
    "rollover": option({"kind": "register"}, rollover=True),
    "peak": option(kind="peak"),
    "stock": option(kind="stock"),
    "mean": option(kind="mean"),
    "per": option(per="all"),
    "per with a gap": option(per="some"),
    "add": option(overlap="add"),
    "replace": option(VINTAGE, overlap="replace"),
    "prefer": option(prefer=True),
    "estimated": option(estimated=True),
    "true_up": option(true_up=True),
    "active": option(active=True),
    "relative_error": option(relative_error=True),
    "vintage": option(vintage=True),
    "structural": option(method="structural"),
    "spline": option({"kind": "stock"}, method="spline"),
    "method dict": option(method={"a": "prorata", "b": "additive"}),
    "degree days": option(method=pdcal.DegreeDays(TEMPERATURE)),
    "regression": option(method=pdcal.Regression(INDICATOR, intervals="full")),
    "sigma": option(method=pdcal.Denton(sigma=2.0)),
    "unlinked": option(method=pdcal.Denton(linked=False)),
    "log unlinked": option(method=pdcal.LogDenton(linked=False)),
    "calibrate": option({"pattern": INDICATOR}, method=pdcal.Denton(power=0, bias="calibrate")),
    "cutoff": option({"spans": "years", "target": "Y"}, method=pdcal.Nearest(cutoff="MAR")),
    "log": option(method="log"),
    "growth": option({"pattern": INDICATOR}, method="growth"),
    "arima": option(method=SHORT_ARIMA),
    "own": option(pattern="own"),
    "peers": option(pattern="peers"),
    "pattern by key": option(pattern={"food": pdcal.SeasonalPattern(SEASON), "fuel": INDICATOR}),
    "column as pattern": option(pattern={"b": "a"}),
    "named season": option(pattern=pdcal.SeasonalPattern.named("US retail: clothing stores")),
    "weekdays": option(pattern=pdcal.DailyPattern([1, 1, 1, 1, 1.5, 2, 0.5])),
    "nonnegative dict": option(nonnegative={"a": True, "b": False}),
    "as_of": option(VINTAGE, as_of="2023-12-20"),
    "as_of list": option(VINTAGE, as_of=["2023-09-20", "2023-12-20"]),
    "identities": option(identities="total = a + b"),
    "totals": option(totals={"region": "all"}),
    # An identity among the held total's own columns could not be met.
    "hold": option(totals={"region": "all"}, hold="all", identities=None),
    "multiply_by": option(multiply_by=RATES),
    "round_to": option(round_to=1),
    "LTM": option(target="LTM"),
    "NTM": option({"incomplete": "estimate"}, target="NTM"),
    "extrapolate": option({"pattern": INDICATOR}, incomplete="extrapolate"),
    "partial": option(incomplete="partial"),
    "skip": option(errors="skip"),
    "skip_rows": option(errors="skip_rows"),
    "arima forecast": option(forecast=SHORT_ARIMA),
    "fitted forecast": option(forecast=pdcal.SeasonalForecast("fit", "fit")),
    "growth forecast": option(forecast=pdcal.TrendForecast(growth=GROWTH)),
    "seasonal term": option(forecast=pdcal.SeasonalTerm(SEASON[6:] + SEASON[:6], ends="both", beyond=1)),
}


def can_be_stated(names):
    return not any(OPTIONS[one].sets.keys() & OPTIONS[other].sets.keys() for one, other in combinations(names, 2))


def all_combinations(size):
    return list(filter(can_be_stated, combinations(OPTIONS, size)))


def case_of(names):
    case = Case(names)
    for changes in [OPTIONS[name].suggests for name in names] + [OPTIONS[name].sets for name in names]:
        case = replace(case, **changes)
    return case
