"""`DegreeDays`: its arguments."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Any, Literal

import numpy as np

from pdcal.calendars.frequency import DAY
from pdcal.core.arguments import is_number
from pdcal.core.arrays import Floats
from pdcal.core.errors import CalendarizeError
from pdcal.core.totals import Role
from pdcal.models.base import Grids, Model, Plan
from pdcal.models.data import ModelData
from pdcal.models.degree_days import priors
from pdcal.models.degree_days.choice import DegreeDaysParams, Search, choose
from pdcal.models.degree_days.meters import Meters
from pdcal.models.degree_days.posterior import DegreeDaysPosterior
from pdcal.models.pattern_checks import refuse_negative_pattern
from pdcal.models.value_checks import refuse_alterable
from pdcal.patterns.base import Pattern
from pdcal.patterns.weather.temperature import Temperature, read_temperature
from pdcal.patterns.weather.units import Unit

_ON_DAYS = "DegreeDays works on days. Leave grid out, or pass grid='D'."


@dataclass(frozen=True)
class DegreeDays(Model[DegreeDaysParams]):
    """Spread each bill by the weather: a base load, plus heating on cold days and cooling on hot ones.

    A day's use is ``pattern * (base_load + heating * HDD + cooling * CDD + noise)``, and every bill is met. Each
    series gets its own bases, and keeps a term only where its slope is positive and the bills support it. One with
    too few bills gets a simpler model, and a line in `problems`. `fit(...).params` gives what was fitted.
    Estimated bills are met, but the line is not fitted to them.

    Parameters
    ----------
    temperature : Series
        Daily means by date, or by keys and date, in Celsius, Fahrenheit or kelvin. Hourly readings and monthly means
        serve too.
    heating, cooling : "fit", float or None, default "fit"
        The temperature below which heating starts, and that above which cooling does, in the temperatures' unit.
        None leaves the term out.
    progress : bool, default False
        Show a progress bar.

    Examples
    --------
    >>> import numpy as np, pandas as pd, pdcal
    >>> days = pd.date_range("2023-01-01", "2023-12-31")
    >>> temperature = pd.Series(11 - 9 * np.cos(np.arange(365) / 58), days)
    >>> simulated = 5 + 2 * (14 - temperature).clip(lower=0)
    >>> bills = simulated.groupby(days.to_period("M")).sum()
    >>> fit = bills.calendarize.fit("W", method=pdcal.DegreeDays(temperature))
    >>> fit.params[["base_load", "heating", "heating_base", "cooling"]].round(1).iloc[0].tolist()
    [5.0, 2.0, 14.0, 0.0]
    """

    temperature: Any = field(repr=False)
    heating: float | Literal["fit"] | None = "fit"
    cooling: float | Literal["fit"] | None = "fit"
    progress: bool = field(default=False, kw_only=True)

    def __post_init__(self) -> None:
        if not isinstance(self.temperature, Temperature):
            object.__setattr__(self, "temperature", read_temperature(self.temperature))
        if not isinstance(self.progress, bool | np.bool_):
            raise CalendarizeError(f"progress={self.progress!r} must be True or False.")
        given, unit = self._given_bases(), self._search.unit
        for name, base in given.items():
            if not unit.lowest_base <= base <= unit.highest_base:
                raise CalendarizeError(
                    f"{name}={base:g} is no base for temperatures that seem to be in {unit.name}. Give it in their "
                    "unit, or convert both to Celsius."
                )
        if len(given) == 2 and given["heating"] > given["cooling"]:
            raise CalendarizeError(
                f"heating={given['heating']:g} is above cooling={given['cooling']:g}, so some days would need both. "
                "Swap them, or pass 'fit' for one."
            )

    def _given_bases(self) -> dict[str, float]:
        given = {}
        for name, base in ("heating", self.heating), ("cooling", self.cooling):
            if base is None or (isinstance(base, str) and base == "fit"):
                continue
            if not is_number(base) or not np.isfinite(base):
                raise CalendarizeError(f"{name}={base!r} must be 'fit', a base temperature or None.")
            given[name] = float(base)
        return given

    @cached_property
    def _search(self) -> Search:
        given = self._given_bases()
        unit = self.temperature.unit

        def tried(name: str, grid: Floats) -> Floats:
            if name in given:
                return unit.to_celsius(np.array([given[name]]))
            return grid[:0] if getattr(self, name) is None else grid

        return Search(tried("heating", priors.HEATING_BASES), tried("cooling", priors.COOLING_BASES), unit)

    def plan(self) -> Plan:
        return Plan(
            regressors={"temperature": self.temperature},
            other_regressors=partial(_other_temperature, self._search.unit),
            roles=frozenset({Role.REPORTED, Role.ESTIMATE, Role.FORECAST}),
            grids=Grids((DAY,), if_target_misfits=_ON_DAYS, if_span_misfits=_ON_DAYS),
            progress=bool(self.progress),
            rescale=False,
        )

    def fit(self, data: ModelData) -> DegreeDaysParams:
        refuse_negative_pattern(data, "DegreeDays")
        refuse_alterable(data.spans, "DegreeDays")
        return choose(Meters(data, self._search.unit), self._search)

    def condition(self, data: ModelData, params: DegreeDaysParams) -> DegreeDaysPosterior:
        return DegreeDaysPosterior(data, self._search, params)


def _other_temperature(unit: Unit, given: object) -> dict[str, Pattern | None]:
    return {"temperature": read_temperature(given, expected=unit)}
