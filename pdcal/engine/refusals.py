"""What a model's plan says that it cannot be combined with."""

from __future__ import annotations

import numpy as np

from pdcal.calendars.frequency import YEAR
from pdcal.core.errors import CalendarizeError
from pdcal.core.kinds import Kind
from pdcal.core.problems import SeriesError
from pdcal.engine.options import Settings
from pdcal.engine.periods import candidates
from pdcal.models.base import Feature
from pdcal.reading.rows import Rows
from pdcal.resolve.block import Block


def require_accepted(block: Block, table: Rows, settings: Settings) -> None:
    """A kind that the model refuses stops only its own series. Anything else stops the call."""
    for feature, message in settings.method_of(block).plan.refusals.items():
        if feature == _name_of(block.kind):
            raise SeriesError("method_refuses_kind", np.arange(len(block)), text=message)
        if _call_has(feature, block, table, settings):
            raise CalendarizeError(message)


def _name_of(kind: Kind) -> Feature | None:
    if kind.day is not None:
        return "opening" if kind.day == "first" else None
    return "flow" if kind.adds_up else "mean"


def _call_has(feature: Feature, block: Block, table: Rows, settings: Settings) -> bool:
    if feature == "totals":
        return settings.linking.has_column(block.table_columns[0, 0])
    if feature == "per":
        return table.ratios is not None
    if feature == "other targets":
        start, stop = settings.target.days(candidates(block, settings)[0])
        return not (YEAR.has_boundary(start) & (YEAR.first_day(YEAR.period_of(start) + 1) == stop)).all()
    return False
