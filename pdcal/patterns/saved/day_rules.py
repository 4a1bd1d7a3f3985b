"""The saved form of the weekdays, holidays and events that a user gives to a `DailyPattern`."""

from __future__ import annotations

import datetime as dt

from pdcal.core.names import show_day
from pdcal.patterns.anchors import Anchor, Dates, NamedHoliday, Yearly, read_anchor
from pdcal.patterns.day_rules import DayRules, show_arguments
from pdcal.patterns.easter import Easter
from pdcal.patterns.events import Event, event_at
from pdcal.patterns.holidays.combined import Holidays
from pdcal.patterns.saved.holidays import read_saved_holidays, saved_holidays
from pdcal.patterns.saved.node import Node, Saved


def saved_rules(rules: DayRules) -> Saved:
    return {
        "weekdays": "business" if rules.weekdays is None else list(rules.weekdays),
        "holiday_weight": rules.holiday_weight,
        "make_up": rules.make_up,
        "events": [_saved_event(event) for event in rules.events],
        "holidays": saved_holidays(rules.holidays),
    }


def read_rules(node: Node) -> DayRules:
    _, weekdays, holiday_weight, make_up, events, sources = node.fields(
        "type", "weekdays", "holiday_weight", "make_up", "events", "holidays"
    )
    week = None if weekdays.value == "business" else weekdays.weights(7)
    holidays = read_saved_holidays(sources)
    return DayRules(
        weekdays=week,
        holidays=holidays,
        holiday_weight=holiday_weight.number(least=0),
        make_up=make_up.flag(),
        events=tuple(_read_event(event, holidays) for event in events.items()),
        as_written=show_arguments(
            weekdays=weekdays.value,
            holidays=... if holidays else None,
            holiday_weight=holiday_weight.value,
            make_up=make_up.value,
            events=... if events.value else None,
        ),
    )


def _saved_event(event: Event) -> Saved:
    days = [{"distance": distance, "weight": weight} for distance, weight in event.days]
    return {"anchor": _saved_anchor(event.anchor), "days": days}


def _read_event(node: Node, holidays: Holidays) -> Event:
    anchor, days = node.fields("anchor", "days")
    rows = [day.fields("distance", "weight") for day in days.items()]
    weights = [(distance.integer(-366, 366), weight.number(least=0)) for distance, weight in rows]
    days.require_distinct([distance for distance, _ in weights], "distance")
    return event_at(_read_anchor(anchor, holidays), dict(weights))


def _saved_anchor(anchor: Anchor) -> Saved:
    match anchor:
        case Easter():
            return {"type": "easter", "orthodox": anchor.orthodox}
        case Yearly():
            return {"type": "yearly", "month": anchor.month, "day": anchor.day}
        case Dates():
            return {"type": "dates", "dates": [show_day(day) for day in anchor.day_numbers]}
        case NamedHoliday():
            return {"type": "holiday", "name": anchor.as_written}


def _read_anchor(node: Node, holidays: Holidays) -> Anchor:
    match node.type(("easter", "yearly", "dates", "holiday")):
        case "easter":
            _, orthodox = node.fields("type", "orthodox")
            return Easter(orthodox.flag())
        case "yearly":
            _, month, day = node.fields("type", "month", "day")
            yearly = Yearly(month.integer(1, 12), day.integer(1, 31))
            with node.blamed():
                dt.date(2000, yearly.month, yearly.day)  # a leap year
            return yearly
        case "dates":
            _, dates = node.fields("type", "dates")
            return Dates(dates.days())
        case _:
            _, name = node.fields("type", "name")
            text = name.text()
            with name.blamed():
                anchor = read_anchor(text, holidays)
            if not isinstance(anchor, NamedHoliday):
                raise name.is_not("the name of one of the holidays")
            return anchor
