"""`Event`: weights for the days around an anchor, such as the week before Easter."""

from __future__ import annotations

import math
import numbers
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

from pdcal.core.errors import CalendarizeError
from pdcal.patterns.anchors import Anchor, read_anchor
from pdcal.patterns.holidays.combined import Holidays


class EventDay(NamedTuple):
    distance: int
    """The days after the anchor: -1 is its eve."""
    weight: float


@dataclass(frozen=True)
class Event:
    anchor: Anchor
    days: tuple[EventDay, ...]
    """Where two occurrences of the event meet, the later entry wins."""


def read_event(anchor: object, weights: dict[int, float], holidays: Holidays) -> Event:
    return event_at(read_anchor(anchor, holidays), weights)


def event_at(anchor: Anchor, weights: dict[int, float]) -> Event:
    days = [EventDay(distance, weight) for distance, weight in weights.items()]
    if weights and max(weights) - min(weights) < anchor.least_gap:
        days.sort()  # occurrences cannot meet, so the order of the user's dict must not tell two events apart
    return Event(anchor, tuple(days))


def read_event_weights(anchor: object, days: object) -> dict[int, float]:
    """Check one value of `events=`."""
    if not isinstance(days, Mapping) or not all(map(_is_distance, days)):
        raise CalendarizeError(
            f"events[{anchor!r}] must map whole days from the anchor (up to 366) to weights, such as {{-1: 200, 0: 0}}."
        )
    return {int(day): read_weight(weight, f"events[{anchor!r}][{day}]") for day, weight in days.items()}


def _is_distance(day: object) -> bool:
    return isinstance(day, numbers.Integral) and abs(int(day)) <= 366


def read_weight(value: object, argument: str) -> float:
    if not isinstance(value, numbers.Real) or not 0 <= float(value) < math.inf:
        raise CalendarizeError(f"{argument} is {value!r}, but must be a number of 0 or more.")
    return float(value)
