"""`plot()` and `plot_revisions()`: reading their arguments, and handing each view what it draws."""

from __future__ import annotations

import numbers
from typing import Any

import numpy as np

from pdcal.calendars.dates import read_day
from pdcal.core.errors import CalendarizeError
from pdcal.core.names import show_day
from pdcal.engine.conversion import Conversion
from pdcal.plotting.axes import finish, get_axes, returned
from pdcal.plotting.picture import DateRange, Picture
from pdcal.plotting.ratios import draw_ratios
from pdcal.plotting.revisions import draw_revisions
from pdcal.plotting.temperature import draw_signatures
from pdcal.plotting.views import VIEWS, Titled, draw_view
from pdcal.results.benchmark_ratios import ratio_pictures
from pdcal.results.panels import panels_of
from pdcal.results.pictures import pictures
from pdcal.results.revisions import revisions_of_one
from pdcal.results.signatures import signatures
from pdcal.results.uncertainty import read_level


def plot(
    conversion: Conversion, ax: Any, series: object, column: object, level: float, view: str, start: object, end: object
) -> Any:
    if not isinstance(view, str) or view not in (*VIEWS, "ratios", "temperature"):
        raise CalendarizeError(f"view={view!r} must be 'path', 'totals', 'ratios' or 'temperature'.")
    panels, dates = panels_of(conversion, series, column), _read_range(start, end)
    if view == "temperature":
        return draw_signatures(ax, signatures(conversion, panels, dates))
    if view == "ratios":
        return draw_ratios(ax, ratio_pictures(conversion, panels), dates)
    found = pictures(conversion, panels, read_level(level), view)
    _require_something_in(dates, list(found.values()))
    return draw_view(ax, [Titled(panel.title, found.get(panel)) for panel in panels], view, dates)


def plot_revisions(conversion: Conversion, ax: Any, series: object, column: object, periods: int | None) -> Any:
    if periods is not None and (not isinstance(periods, numbers.Integral) or periods < 1):
        raise CalendarizeError(f"periods={periods!r} must be how many of the latest to draw, or None for all.")
    panels = panels_of(conversion, series, column)
    axes = get_axes(ax, len(panels))
    shared = len(set(axes)) < len(axes)
    for own, panel in zip(axes, panels, strict=True):
        revisions = revisions_of_one(conversion, panel)
        count = len(revisions) if periods is None else int(periods)
        ylabel = draw_revisions(own, revisions, count, panel.title if shared else None)
        finish(own, "" if shared else panel.title, ylabel, legend=True)
    return returned(axes)


def _read_range(start: object, end: object) -> DateRange:
    """From the first day of `start` to the last day of `end`."""
    first = None if start is None else read_day(start, "start")[0]
    last = None if end is None else read_day(end, "end")[1]
    if first is not None and last is not None and last < first:
        raise CalendarizeError(f"start={start!r} is after end={end!r}. Swap them.")
    return DateRange(*(None if day is None else np.datetime64(show_day(day), "s") for day in (first, last)))


def _require_something_in(dates: DateRange, found: list[Picture]) -> None:
    figures = [(picture, own) for picture in found for own in (picture.spans, picture.periods) if len(own)]
    if figures and not any(len(picture.within(own, dates)) for picture, own in figures):
        first, last = min(own["start"].min() for _, own in figures), max(own["end"].max() for _, own in figures)
        raise CalendarizeError(
            f"start= and end= leave nothing to draw. Choose dates from {first:%Y-%m-%d} to {last:%Y-%m-%d}."
        )
