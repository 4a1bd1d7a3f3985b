"""`overlap=`: what rows that cover the same days are."""

from __future__ import annotations

from typing import get_args

from pdcal.core.arguments import one_of
from pdcal.core.errors import CalendarizeError
from pdcal.reading.alterability import Alterability
from pdcal.reading.table import Description, Overlap


def read_overlap(description: Description, alterability: Alterability | None, is_cumulative: bool) -> Overlap | None:
    overlap = description.get("overlap")
    if overlap is None:
        by = description.get("by")
        return "same" if isinstance(by, list | tuple) and not by else None  # by=[] says that overlaps are meant
    one_of("overlap", overlap, get_args(Overlap))
    if overlap == "replace" and description.get("vintage") is None:
        raise CalendarizeError("overlap='replace' needs to know which rows are newer. Pass vintage= too.")
    if overlap != "same" and is_cumulative:
        raise CalendarizeError(
            f"overlap={overlap!r} does not go with kind='cumulative', whose rows overlap by their nature. Leave it "
            "out; with vintage=, the newest figure for a date wins."
        )
    if overlap == "add" and alterability is not None:
        raise CalendarizeError(
            f"overlap='add' keeps every row's amount, so {alterability.argument}= cannot go with it."
        )
    if overlap == "add" and description.get("prefer") is not None:
        raise CalendarizeError("overlap='add' keeps every row's amount, so prefer= cannot go with it.")
    return overlap
