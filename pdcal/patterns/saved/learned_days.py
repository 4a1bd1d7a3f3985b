"""The saved form of what `DailyPattern.fit` has learned."""

from __future__ import annotations

from pdcal.calendars.days import EARLIEST, LATEST
from pdcal.core.names import show_day
from pdcal.patterns.learning.day_terms import CHRISTMAS_DISTANCES, SEASON_KNOTS, SpecialDay, Term
from pdcal.patterns.learning.learned_days import Coefficient, LearnedDays
from pdcal.patterns.saved.holidays import read_saved_holidays, saved_holidays
from pdcal.patterns.saved.node import Node, Saved

_LARGEST_LOG = 709
"""Above this, the factor is too large for a float."""


def saved_learned(learned: LearnedDays) -> Saved:
    return {
        "history": {"first": show_day(learned.history_start), "last": show_day(learned.history_stop - 1)},
        "weekdays": list(learned.weekdays),
        "log_season": list(learned.season[:SEASON_KNOTS]),
        "log_weekend_season": list(learned.season[SEASON_KNOTS:]),
        "special_days": [
            {**_saved_day(term.day), "on_weekend": term.weekend, "log_factor": log_factor}
            for term, log_factor in learned.coefficients
        ],
        "closed_days": [_saved_day(day) for day in learned.closed],
        "holidays": saved_holidays(learned.holidays),
    }


def read_learned(node: Node) -> LearnedDays:
    _, history, weekdays, season, weekend_season, special_days, closed_days, holidays = node.fields(
        "type", "history", "weekdays", "log_season", "log_weekend_season", "special_days", "closed_days", "holidays"
    )
    first, last = (day.day() for day in history.fields("first", "last"))
    if not EARLIEST <= first <= last <= LATEST:
        raise history.is_not("a first and a last day, in order")
    coefficients = tuple(map(_read_coefficient, special_days.items()))
    special_days.require_distinct([coefficient.term for coefficient in coefficients], "day")
    closed = tuple(_read_day(*day.fields("anchor", "distance")) for day in closed_days.items())
    closed_days.require_distinct(closed, "day")
    return LearnedDays(
        weekdays=weekdays.weights(7),
        holidays=read_saved_holidays(holidays),
        season=tuple(_read_log(knot) for curve in (season, weekend_season) for knot in curve.items(SEASON_KNOTS)),
        coefficients=coefficients,
        closed=closed,
        history_start=first,
        history_stop=last + 1,
    )


def _saved_day(day: SpecialDay) -> Saved:
    return {"anchor": day.anchor, "distance": day.distance}


def _read_day(anchor: Node, distance: Node) -> SpecialDay:
    widest = CHRISTMAS_DISTANCES
    return SpecialDay(anchor.text(), distance.integer(widest[0], widest[-1]))


def _read_coefficient(node: Node) -> Coefficient:
    anchor, distance, on_weekend, log_factor = node.fields("anchor", "distance", "on_weekend", "log_factor")
    return Coefficient(Term(_read_day(anchor, distance), on_weekend.flag()), _read_log(log_factor))


def _read_log(node: Node) -> float:
    return node.number(-_LARGEST_LOG, _LARGEST_LOG)
