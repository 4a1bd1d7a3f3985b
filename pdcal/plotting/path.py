"""The path view: the values on the grid, with the spans and the periods over them.

Flows are drawn as averages per step, so that areas are totals.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd

from pdcal.core.arrays import Bools, Floats
from pdcal.plotting.axes import BLUE, GREY, ORANGE, PALE_BLUE, period_days, series_label
from pdcal.plotting.picture import DAY, DateRange, PeriodGroup, Picture, period_groups

if TYPE_CHECKING:
    from matplotlib.axes import Axes


_MANY_STEPS, _MANY_SWEEPS = 400, 20


class _Reported(NamedTuple):
    spans: pd.DataFrame
    label: str
    estimated: bool


def path_unit(picture: Picture, per_day: bool) -> str:
    return f"average per {'day' if per_day else picture.step}" if picture.kind == "flow" else "level"


def draw_path(ax: Axes, picture: Picture, name: str | None, dates: DateRange, per_day: bool) -> None:
    """Draw one series. A `name` asks for one colour, to share the axes, and `per_day` for days in place of steps."""
    drawing = _Drawing(ax, picture, name, dates, per_day)
    drawing.path()
    if picture.stock_column:
        drawing.markers()
    else:
        drawing.bars()


def _covered(picture: Picture, when: Any) -> Bools:
    """Which times lie in a span, or for a stock from its first reported level to its last."""
    spans = picture.spans
    if picture.stock_column:
        days = spans[picture.stock_column].to_numpy()
        return (when >= days.min()) & (when <= days.max())
    begun = np.sort(spans["start"].to_numpy()).searchsorted(when, side="right")
    ended = np.sort(spans["end"].to_numpy() + DAY).searchsorted(when, side="right")
    return begun > ended


def _is_dense(path: Floats) -> bool:
    """Whether a line has so many steps, and sweeps its own height so often, that its strokes run together."""
    path = path[np.isfinite(path)]
    return len(path) > _MANY_STEPS and bool(np.abs(np.diff(path)).sum() > _MANY_SWEEPS * np.ptp(path))


class _Drawing:
    """One series on some axes. `_when` is where each step of the path is drawn, and `_sizes` what it is divided by."""

    def __init__(self, ax: Axes, picture: Picture, name: str | None, dates: DateRange, per_day: bool) -> None:
        self._ax, self._picture, self._name = ax, picture, name
        self._spans = picture.within(picture.spans, dates)
        self._periods = picture.within(picture.periods, dates)
        self._reported_colour, self._period_colour = GREY, BLUE
        self._side = picture.stock_column or "start"
        steps = pd.PeriodIndex(picture.path.index)
        first, last = period_days(steps, "start"), period_days(steps, "end")
        lengths = last + DAY - first
        self._first_days = first
        self._shown = dates.touches(first, last)
        self._sizes = lengths / DAY if per_day and picture.kind == "flow" else np.ones(len(steps))
        self._when = {"start": first, "end": last, None: first + lengths / 2}[picture.stock_column]
        self._covered = _covered(picture, self._when)

    def _label(self, text: str) -> str:
        """On shared axes the legend names the series, and not the parts of each."""
        return text if self._name is None else ""

    def _step_counts(self, start: Any, stop: Any, only_covered: bool = False) -> Any:
        """What to divide a value by to get its average per step."""
        if self._picture.kind != "flow":
            return 1
        counted = self._covered if only_covered else np.ones(len(self._covered), dtype=bool)
        before = np.append(0, (counted * self._sizes).cumsum())
        return np.maximum(before[self._first_days.searchsorted(stop)] - before[self._first_days.searchsorted(start)], 1)

    def path(self) -> None:
        when, covered = self._when[self._shown], self._covered[self._shown]
        values = (self._picture.path.to_numpy() / self._sizes)[self._shown]
        colour, label = (PALE_BLUE, "interpolated") if self._name is None else (None, series_label(self._name))
        look: dict[str, Any] = {"lw": 1.2}
        if _is_dense(values):  # faint, and behind the spans
            look = {"lw": 0.5, "alpha": 0.55, "zorder": 1.5}
        (line,) = self._ax.plot(when, np.where(covered, values, np.nan), color=colour, label=label, **look)
        if self._name is not None:
            self._reported_colour = self._period_colour = line.get_color()  # type: ignore[assignment]
        if not covered.all():
            with_neighbours = ~covered | np.append(~covered[1:], False) | np.append(False, ~covered[:-1])
            beyond = np.where(with_neighbours, values, np.nan)
            label = self._label("extrapolated")
            self._ax.plot(when, beyond, color=line.get_color(), ls=":", label=label, **look)

    def _colour(self, usual: str, leans: bool) -> str:
        return ORANGE if leans and self._name is None else usual

    def _reported(self) -> list[_Reported]:
        """The actuals and the estimates among the spans."""
        estimated = self._spans["estimated"].to_numpy()
        groups = [
            _Reported(self._spans[~estimated], self._label("reported"), estimated=False),
            _Reported(self._spans[estimated], "reported estimate", estimated=True),
        ]
        return [group for group in groups if len(group.spans)]

    def _groups(self) -> list[PeriodGroup]:
        # Beside a broker's or a meter reader's estimates, the word must mean only those.
        name = "calendarized" if self._picture.table_has_estimates else "estimate"
        return period_groups(self._periods, self._label(name), self._label(f"{name}, partly extrapolated"))

    def markers(self) -> None:
        """The reported and estimated levels of a stock."""
        ax, periods = self._ax, self._periods
        for spans, label, estimated in self._reported():
            days = spans[self._side].to_numpy()
            colour = self._colour(self._reported_colour, estimated)
            face = "white" if estimated else colour
            ax.plot(days, spans["value"], "o", color=colour, mfc=face, ms=5, zorder=4, label=label)
        days = periods[self._side].to_numpy()
        estimate = periods["estimate"].to_numpy()
        for chosen, label, extrapolated, leans in self._groups():
            colour = self._colour(self._period_colour, leans)
            marker = "s" if leans else "D"
            face = "none" if extrapolated else colour
            ax.plot(days[chosen], estimate[chosen], marker, color=colour, mfc=face, ms=4.5, label=label)
        uncertain = periods[periods["upper"] > periods["lower"]]
        if len(uncertain):
            lower = uncertain["lower"].to_numpy()
            upper = uncertain["upper"].to_numpy()
            label = self._label(self._picture.interval_label)
            ax.vlines(uncertain[self._side], lower, upper, color=self._period_colour, alpha=0.4, lw=2, label=label)

    def bars(self) -> None:
        """The reported and estimated spans of a flow or a mean."""
        ax, periods = self._ax, self._periods
        for spans, label, estimated in self._reported():
            start = spans["start"].to_numpy()
            stop = spans["end"].to_numpy() + DAY
            heights = spans["value"] / self._step_counts(start, stop)
            colour = self._colour(self._reported_colour, estimated)
            ax.hlines(heights, start, stop, color=colour, lw=3.5, ls=":" if estimated else "-", alpha=0.55, label=label)

        start = periods["start"].to_numpy()
        stop = periods["end"].to_numpy() + DAY
        steps = self._step_counts(start, stop, only_covered=self._picture.partial)
        estimate, lower, upper = periods[["estimate", "lower", "upper"]].to_numpy().T / steps
        for chosen, label, extrapolated, leans in self._groups():
            style = "-"
            if extrapolated:
                style = "--"
            elif leans and self._name is not None:  # on shared axes the colour names the series
                style = "-."
            look: dict[str, Any] = {"color": self._colour(self._period_colour, leans), "lw": 2, "ls": style}
            ax.hlines(estimate[chosen], start[chosen], stop[chosen], zorder=3, label=label, **look)
        uncertain = upper > lower
        if uncertain.any():  # one band, broken by a NaN after each period
            breaks = np.full(len(start), np.nan)
            edges = np.column_stack([start, stop, stop])[uncertain].ravel()
            low = np.column_stack([lower, lower, breaks])[uncertain].ravel()
            high = np.column_stack([upper, upper, breaks])[uncertain].ravel()
            label = self._label(self._picture.interval_label)
            ax.fill_between(edges, low, high, color=self._period_colour, alpha=0.15, lw=0, label=label)
