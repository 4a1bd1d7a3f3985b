"""A conversion, with the further questions that a `Calendarization` may ask of it."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from pdcal.calendars.days import MISSING, timestamps
from pdcal.calendars.targets import Regular
from pdcal.core.arrays import Ints
from pdcal.core.problems import Problem
from pdcal.core.spans import Spans
from pdcal.engine import contributions, details, revisions
from pdcal.engine.conversion import Conversion
from pdcal.engine.options import METHODS
from pdcal.models.base import Method
from pdcal.results.records import Rows


class Fitted(Conversion):
    trust = details.table
    interpolated = details.interpolated
    params = details.params
    covariance = details.covariance
    diagnostics = details.diagnostics
    weights = contributions.weights
    revisions = revisions.revisions

    @property
    def problems(self) -> list[Problem]:
        return self.log.problems

    @property
    def kinds(self) -> list[str]:
        return self.table.kinds

    @property
    def partial(self) -> bool:
        return self.settings.incomplete == "partial"

    def rows(self) -> Rows:
        names = self.table.names
        days = timestamps(np.append(names.start, np.where(names.stop == MISSING, MISSING, names.stop - 1)))
        first, last = days[: len(names.start)], days[len(names.start) :]
        return Rows(
            names.index,
            names.series,
            first,
            last,
            self.table.values.array,
            names.keys,
            names.columns,
            self.table.values.columns[0],
        )

    def converted(self) -> Ints:
        """The series that have a result."""
        return np.unique(self.series)

    def one(self, series: int, column: int) -> Fitted:
        """The conversion of one column of one series, as a Series without keys."""
        table, figures, settings = self.table, self.table.values, self.settings
        if table.series_count == 1 and figures.single:
            return self
        spans = table.spans.stack(np.array([series]), np.array([column]))
        mine = table.names.series == series
        values = np.where(mine, figures.array[:, column], np.nan)[:, np.newaxis]
        keys = None if table.names.keys is None else table.names.keys.take([series])
        alone = replace(
            table,
            spans=spans,
            values=replace(figures, array=values, columns=[figures.columns[column]], single=True),
            kinds=[table.kinds[column]],
            names=replace(table.names, series=np.zeros_like(table.names.series), keys=keys, columns=None),
            invalid_rows=[],
            problems=[],
        )
        forecast = settings.forecast
        if isinstance(forecast, Spans):
            forecast = forecast.stack(np.array([series]), np.array([column]))
        return Fitted(alone, replace(settings, patterns=[settings.patterns[column]], forecast=forecast, skip=True))

    def facts(self) -> dict[str, str]:
        """The settings, in words."""
        settings = self.settings
        names: dict[Method, str] = {method: name for name, method in METHODS.items()}
        patterns = dict.fromkeys(
            "flat" if pattern is None else repr(pattern).splitlines()[0] for pattern in settings.patterns
        )
        forecast = (
            "own figures" if isinstance(settings.forecast, Spans) else repr(settings.forecast or "none").strip("'")
        )
        return {
            "Method": names.get(settings.method) or repr(settings.method),
            "Kind": ", ".join(dict.fromkeys(self.kinds)),
            "Pattern": ", ".join(list(patterns)[:3]) + ", ..." * (len(patterns) > 3),
            "Forecast": "auto" if forecast.startswith("Auto") else forecast,
            "Target": settings.target.frequency.name if isinstance(settings.target, Regular) else "listed periods",
        }
