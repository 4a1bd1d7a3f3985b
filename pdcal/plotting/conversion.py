"""A conversion in the manner of the papers' figures. Flows are drawn as averages per step, so that areas are totals."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from pdcal.plotting.axes import BLUE, GREY, ORANGE, PURPLE
from pdcal.plotting.dates import period_days
from pdcal.plotting.picture import DAY, DateRange, Group, Picture, period_groups

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def path_unit(picture: Picture, per_day: bool) -> str:
    return f"average per {'day' if per_day else picture.step}" if picture.kind == "flow" else "level"


def draw_conversion(ax: Axes, picture: Picture, name: str | None, dates: DateRange, per_day: bool) -> None:
    """Draw one series. A `name` asks for one colour, to share the axes, and `per_day` for days in place of steps."""
    drawing = _Drawing(ax, picture, name, dates, per_day)
    drawing.path()
    if picture.day:
        drawing.markers()
    else:
        drawing.bars()


class _Drawing:
    def __init__(self, ax: Axes, picture: Picture, name: str | None, dates: DateRange, per_day: bool) -> None:
        self._ax, self._picture, self._name = ax, picture, name
        self._spans, self._periods = picture.within(picture.spans, dates), picture.within(picture.periods, dates)
        self._reported_colour, self._estimate_colour = GREY, ORANGE
        self._side = "end" if picture.kind == "stock" else "start"
        steps, spans = pd.PeriodIndex(picture.path.index), picture.spans
        self._opens, closes = period_days(steps, "start"), period_days(steps, "end") + DAY
        self._shown = dates.touches(self._opens, closes - DAY)
        self._sizes = (closes - self._opens) / DAY if per_day and picture.kind == "flow" else np.ones(len(steps))
        if picture.day:
            self._when, days = closes - DAY if picture.kind == "stock" else self._opens, spans[self._side].to_numpy()
            self._covered = (self._when >= days.min()) & (self._when <= days.max())
        else:
            self._when = self._opens + (closes - self._opens) / 2
            begun = np.sort(spans["start"].to_numpy()).searchsorted(self._when, side="right")
            ended = np.sort(spans["end"].to_numpy() + DAY).searchsorted(self._when, side="right")
            self._covered = begun > ended

    def _label(self, text: str) -> str:
        """On shared axes the legend names the series, and not the parts of each."""
        return text if self._name is None else ""

    def _step_counts(self, start: Any, stop: Any, only_covered: bool = False) -> Any:
        """What to divide a value by to get its average per step."""
        if self._picture.kind != "flow":
            return 1
        counted = self._covered if only_covered else np.ones(len(self._covered), dtype=bool)
        before = np.append(0, (counted * self._sizes).cumsum())
        return np.maximum(before[self._opens.searchsorted(stop)] - before[self._opens.searchsorted(start)], 1)

    def path(self) -> None:
        when, covered = self._when[self._shown], self._covered[self._shown]
        values = (self._picture.path.to_numpy() / self._sizes)[self._shown]
        # The space keeps matplotlib from hiding a name that starts with an underscore.
        colour, label = (BLUE, "interpolated") if self._name is None else (None, f" {self._name}")
        (line,) = self._ax.plot(when, np.where(covered, values, np.nan), color=colour, lw=1.1, label=label)
        if self._name is not None:
            self._reported_colour = self._estimate_colour = line.get_color()  # type: ignore[assignment]
        if not covered.all():
            with_neighbours = ~covered | np.append(~covered[1:], False) | np.append(False, ~covered[:-1])
            beyond, label = np.where(with_neighbours, values, np.nan), self._label("extrapolated")
            self._ax.plot(when, beyond, color=line.get_color(), lw=1.1, ls=":", label=label)

    def _colour(self, usual: str, rests_on_estimates: bool) -> str:
        return PURPLE if rests_on_estimates and self._name is None else usual

    def _reported(self) -> list[tuple[pd.DataFrame, str, bool]]:
        """The actuals and the estimates among the spans, with a label and which they are."""
        flag = self._spans["estimated"].to_numpy()
        groups = [(self._spans[~flag], self._label("reported"), False), (self._spans[flag], "reported estimate", True)]
        return [group for group in groups if len(group[0])]

    def _groups(self) -> list[Group]:
        return period_groups(self._periods, self._label("estimate"), self._label("estimate, partly extrapolated"))

    def markers(self) -> None:
        """The reported and estimated levels of a stock."""
        ax, periods = self._ax, self._periods
        for spans, label, estimated in self._reported():
            days, colour = spans[self._side].to_numpy(), self._colour(self._reported_colour, estimated)
            face = "white" if estimated else colour
            ax.plot(days, spans["value"], "o", color=colour, mfc=face, ms=5, zorder=4, label=label)
        days, estimate = periods[self._side].to_numpy(), periods["estimate"].to_numpy()
        for chosen, label, extrapolated, leans in self._groups():
            colour, marker = self._colour(self._estimate_colour, leans), "s" if leans else "D"
            face = "none" if extrapolated else colour
            ax.plot(days[chosen], estimate[chosen], marker, color=colour, mfc=face, ms=4.5, label=label)
        uncertain = periods[periods["upper"] > periods["lower"]]
        if len(uncertain):
            lower, upper = uncertain["lower"].to_numpy(), uncertain["upper"].to_numpy()
            label = self._label(self._picture.interval_label)
            ax.vlines(uncertain[self._side], lower, upper, color=self._estimate_colour, alpha=0.4, lw=2, label=label)

    def bars(self) -> None:
        """The reported and estimated spans of a flow or a mean."""
        ax, periods = self._ax, self._periods
        for spans, label, estimated in self._reported():
            start, stop = spans["start"].to_numpy(), spans["end"].to_numpy() + DAY
            heights, colour = (
                spans["value"] / self._step_counts(start, stop),
                self._colour(self._reported_colour, estimated),
            )
            ax.hlines(heights, start, stop, color=colour, lw=3.5, ls=":" if estimated else "-", alpha=0.55, label=label)

        start, stop = periods["start"].to_numpy(), periods["end"].to_numpy() + DAY
        steps = self._step_counts(start, stop, only_covered=self._picture.partial)
        estimate, lower, upper = periods[["estimate", "lower", "upper"]].to_numpy().T / steps
        for chosen, label, extrapolated, leans in self._groups():
            style = "--" if extrapolated else "-." if leans and self._name is not None else "-"
            look: dict[str, Any] = {"color": self._colour(self._estimate_colour, leans), "lw": 2, "ls": style}
            ax.hlines(estimate[chosen], start[chosen], stop[chosen], zorder=3, label=label, **look)
        uncertain = upper > lower
        if uncertain.any():  # one band, broken by a NaN after each period
            breaks = np.full(len(start), np.nan)
            edges = np.column_stack([start, stop, stop])[uncertain].ravel()
            low = np.column_stack([lower, lower, breaks])[uncertain].ravel()
            high = np.column_stack([upper, upper, breaks])[uncertain].ravel()
            label = self._label(self._picture.interval_label)
            ax.fill_between(edges, low, high, color=self._estimate_colour, alpha=0.15, lw=0, label=label)
