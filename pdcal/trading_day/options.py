"""The arguments of `trading_day`, checked."""

from __future__ import annotations

import datetime as dt
import numbers
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias

import numpy as np
import pandas as pd

from pdcal.core.arguments import one_of
from pdcal.core.arrays import Bools
from pdcal.core.errors import CalendarizeError
from pdcal.patterns.effects import MOST_EASTER_DAYS, USUAL_EASTER_DAYS

ModelName: TypeAlias = Literal["auto", "fixed", "random_walk", "quadratic"]
OutliersLike: TypeAlias = Literal["auto", "none"] | Iterable[Any] | None

ORDERS = {"fixed": 1, "random_walk": 1, "quadratic": 2}
"""Which difference of the coefficients is white noise. Fixed weights are a random walk whose steps are 0."""


@dataclass(frozen=True)
class Options:
    model: str
    procedure: str
    raw: bool
    """Whether the series still has its trend and season."""
    extremes: bool
    easter: int | None
    """How many days before Easter share its effect."""


def _read_easter(given: object) -> int | None:
    if given is None or isinstance(given, bool | np.bool_):
        return USUAL_EASTER_DAYS if given else None
    if not isinstance(given, numbers.Integral) or not 1 <= int(given) <= MOST_EASTER_DAYS:
        raise CalendarizeError(
            f"easter={given!r} must be the number of days before Easter that it affects, from 1 to "
            f"{MOST_EASTER_DAYS}; or True for {USUAL_EASTER_DAYS} days, or False for no Easter effect."
        )
    return int(given)


def read_options(model: str, irregular: object, procedure: str, extremes: object, easter: object) -> Options:
    one_of("model", model, ["auto", *ORDERS])
    one_of("procedure", procedure, ["diffuse", "paper"])
    if not isinstance(irregular, bool | np.bool_):
        raise CalendarizeError(f"irregular={irregular!r} must be True or False. It says what the series itself is.")
    if not isinstance(extremes, bool | np.bool_):
        raise CalendarizeError(f"extremes={extremes!r} must be True or False. To name months, use outliers=.")
    if extremes and irregular:
        raise CalendarizeError(
            "extremes=True makes the irregular of a raw series, but irregular=True says that the series is one "
            "already. Leave one of them out."
        )
    return Options(model, procedure, raw=not irregular, extremes=bool(extremes), easter=_read_easter(easter))


def read_outliers(given: object, index: pd.PeriodIndex) -> Bools | None:
    """The months to leave out, or None to find them by the rule."""
    if isinstance(given, str) and given == "auto":
        return None
    listed = np.zeros(len(index), dtype=bool)
    if given is None or (isinstance(given, str) and given == "none"):
        return listed
    if isinstance(given, str) or not isinstance(given, Iterable):
        raise CalendarizeError(f"outliers={given!r} must be 'auto', 'none' or a list of months, such as ['2020-04'].")
    for entry in given:
        try:
            period: Any = pd.Period(entry) if isinstance(entry, str) else entry  # type: ignore[call-overload]
        except ValueError:
            period = None
        if isinstance(period, dt.date | np.datetime64):
            period = pd.Period(str(period)[:7], "M")
        if not isinstance(period, pd.Period) or period.asfreq("M", "start") != period.asfreq("M", "end"):
            raise CalendarizeError(f"outliers holds {entry!r}, which is not a month. Write it like '2020-04'.")
        found = index == period.asfreq("M")
        if not found.any():
            raise CalendarizeError(f"outliers holds {entry!r}, which is outside the series' months. Remove it.")
        listed |= found
    return listed
