"""The periods' figures in their own units, beside the reported ones. A mark is as wide as the days it covers."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd

from pdcal.plotting.axes import BLUE, GREY, ORANGE, size_in_points
from pdcal.plotting.numbers import length_text
from pdcal.plotting.picture import DAY, DateRange, Picture, period_groups
from pdcal.plotting.values import write_periods, write_reported

if TYPE_CHECKING:
    from matplotlib.axes import Axes

UNITS = {
    "flow": "total",
    "mean": "mean",
    "peak": "peak",
    "ratio": "ratio",
    "stock": "closing level",
    "opening": "opening level",
}

_GAP = 0.005
"""The share of the time shown that is left blank at each end of a bar or a line, to part it from its neighbours."""


class Slot(NamedTuple):
    """A series' place among those that share an axis."""

    name: str | None = None
    number: int = 0
    among: int = 1


def _days(dates: Any) -> Any:
    from matplotlib.dates import date2num

    return date2num(np.asarray(dates))  # type: ignore[no-untyped-call]


def _placed(figures: pd.DataFrame, day: str | None) -> pd.DataFrame:
    """With the `left`, `right` and middle `x` of each on the axis, and its `length` in words."""
    left, right = _days(figures[day or "start"]), _days(figures[day] if day else figures["end"] + DAY)
    lengths = [length_text(days) for days in right - left]
    return figures.assign(left=left, right=right, x=(left + right) / 2, length=lengths)


def _lengths(figures: pd.DataFrame) -> str:
    """Such as "3 months", or "3 to 12 months"."""
    days = figures["right"] - figures["left"]
    shortest, longest = length_text(days.min()), length_text(days.max())
    count, unit = shortest.split()
    return longest if shortest == longest else f"{count if unit in longest else shortest} to {longest}"


class Totals:
    """One series. `draw` comes first, and `write_values` once the limits of the axes are settled."""

    def __init__(self, ax: Axes, picture: Picture, dates: DateRange, slot: Slot) -> None:
        self._ax, self._picture, self._slot = ax, picture, slot
        self._colour = BLUE if slot.name is None else f"C{slot.number}"
        self._is_flow = picture.kind == "flow"
        periods = picture.within(picture.periods, dates).dropna(subset="estimate").sort_values(["end", "start"])
        self.periods = periods = _placed(periods, picture.day)
        self._overlap = bool((periods["left"].to_numpy()[1:] < periods["right"].to_numpy()[:-1]).any())
        if self._overlap:  # such as twelve months to each month end: bars would hide each other
            periods["x"], periods["name"] = periods["right"], ""
        self._has_bars = self._is_flow and not self._overlap
        self.spans = _placed(self._reported_beside(dates), picture.day)
        self._gap = _GAP * (periods["right"].max() - periods["left"].min()) if len(periods) else 0.0
        periods["width"] = (periods["right"] - periods["left"] - 2 * self._inset(periods)) / slot.among
        if self._has_bars:
            periods["x"] += periods["width"] * (slot.number - (slot.among - 1) / 2)

    def _inset(self, figures: pd.DataFrame) -> Any:
        return np.minimum(self._gap, (figures["right"] - figures["left"]) / 10)

    def _reported_beside(self, dates: DateRange) -> pd.DataFrame:
        """Unless the range says otherwise, only the figures that share days with the periods."""
        first, last = dates
        if len(self.periods):
            first = self.periods["start"].to_numpy().min() - DAY * bool(self._picture.day) if first is None else first
            last = self.periods["end"].to_numpy().max() if last is None else last
        return self._picture.within(self._picture.spans, DateRange(first, last))

    def draw(self) -> None:
        self._ax.xaxis_date()
        self._draw_periods()
        self._draw_reported()
        uncertain = self.periods[self.periods["upper"] > self.periods["lower"]]
        if len(uncertain):
            ends, label = (uncertain["lower"], uncertain["upper"]), self._picture.interval_label
            self._ax.vlines(uncertain["x"], *ends, color=self._colour, lw=1.2, zorder=3, label=label)
        if not self._has_bars:  # room for the text over the first and last markers
            self._ax.update_datalim(self.periods[["left", "estimate"]].to_numpy())
            self._ax.update_datalim(self.periods[["right", "estimate"]].to_numpy())
        if self._is_flow:
            self._ax.axhline(0, color=GREY, lw=0.6)

    def _noun(self) -> str:
        if self._slot.name is not None:
            return f" {self._slot.name}"  # the space keeps matplotlib from hiding a name that starts with "_"
        if self._picture.day or not len(self.periods):
            return "calendarized"
        return f"calendarized ({_lengths(self.periods)}{' to the date shown' * self._overlap})"

    def _draw_periods(self) -> None:
        from matplotlib.colors import to_rgba

        ax, colour = self._ax, self._colour
        if not self._has_bars:
            ax.plot(self.periods["x"], self.periods["estimate"], color=colour, lw=0.8, alpha=0.6)
        groups = period_groups(self.periods, self._noun(), "partly extrapolated")
        if groups and groups[0].label != self._noun():  # every series is named, also where no period is plain
            groups[0] = groups[0]._replace(label=f"{self._noun()}, {groups[0].label}")
        for group in groups:
            own = self.periods[group.chosen]
            edge = ORANGE if group.leans and self._slot.name is None else colour
            if self._has_bars:
                face = to_rgba(edge, 0.06 if group.extrapolated else 0.18 if group.leans else 0.32)
                look: dict[str, Any] = {
                    "ls": "--" if group.extrapolated else "-",
                    "hatch": "//" if group.leans else None,
                }
                look |= {"fc": face, "ec": to_rgba(edge, 0.9 if group.extrapolated else 0.4), "lw": 0.8}
                ax.bar(own["x"], own["estimate"], own["width"], label=group.label, **look)
            else:
                look = {"color": edge, "mfc": "white" if group.extrapolated else edge, "zorder": 4}
                look["ms"] = 6 if len(self.periods) <= 40 else 3
                ax.plot(own["x"], own["estimate"], "s" if group.leans else "D", label=group.label, **look)

    def _draw_reported(self) -> None:
        spans, shared = self.spans, self._slot.name is not None
        estimated, derived = spans["estimated"], spans["derived"]
        groups = [
            (~estimated & ~derived, "reported", "#333333", "-", 1.0),
            (~estimated & derived, "derived", "#333333", "-", 0.45),
            (estimated & ~derived, "reported estimate", ORANGE, (0, (2, 1)), 1.0),
            (estimated & derived, "rest of an estimate", ORANGE, (0, (1, 1)), 1.0),
        ]
        for chosen, label, colour, style, alpha in groups:
            own = spans[chosen]
            look: dict[str, Any] = {"color": self._colour if shared else colour, "alpha": alpha, "zorder": 5}
            if len(own) and self._picture.day:
                face = "white" if own["estimated"].any() else look["color"]
                self._ax.plot(own["x"], own["value"], "o", ms=4, mfc=face, label=label, **look)
            elif len(own):
                edges, label = (
                    (own["left"] + self._inset(own), own["right"] - self._inset(own)),
                    f"{label} ({_lengths(own)})",
                )
                self._ax.hlines(own["value"], *edges, lw=2.2, ls=style, label=label, **look)

    def write_values(self) -> None:
        alone = self._slot.name is None
        if self._has_bars or alone:
            colours = [ORANGE if leans and alone else self._colour for leans in self.periods["leans"]]
            write_periods(self._ax, self.periods.assign(colour=colours), self.spans, self._has_bars)
        if self._is_flow and alone:
            write_reported(self._ax, self.spans, self.periods)


def name_periods(ax: Axes, drawn: list[Totals]) -> None:
    """Put the periods' names under them, as many as have room. Periods with no names keep an axis of dates."""
    periods = pd.concat([each.periods for each in drawn]).drop_duplicates("name").sort_values("left")
    if len(periods) and (periods["name"] != "").all():
        middles = ((periods["left"] + periods["right"]) / 2).to_numpy()
        apart = np.diff(middles).min(initial=np.inf) * size_in_points(ax)[0] / np.ptp(ax.get_xlim())
        needed = (periods["name"].str.len().max() + 2) * 6.5 / apart
        every = next((count for count in (1, 2, 4, 12) if count >= needed), None)
        if every is not None:
            ax.set_xticks(middles[::every], periods["name"].to_numpy()[::every])
