"""A conversion in the manner of the papers' figures. Flows are drawn as averages per step, so that areas are totals."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from pdcal.plotting.axes import BLUE, GREY, ORANGE
from pdcal.plotting.dates import period_days

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_DAY = np.timedelta64(1, "D")
_STEPS = {"D": "day", "W": "week", "M": "month", "Q": "quarter", "Y": "year"}


@dataclass(frozen=True)
class Picture:
    """All that is drawn of one series."""

    spans: pd.DataFrame
    """The `start`, `end` and `value` of the rows that were used."""
    path: pd.Series[float]
    """The values on the grid."""
    periods: pd.DataFrame
    """`start`, `end`, `estimate`, `lower`, `upper`, and whether each is `extrapolated`."""
    kind: str
    level: float
    partial: bool
    """Whether an estimate is of its period's covered part only."""


def draw_conversion(ax: Axes, picture: Picture, name: str | None) -> str:
    """Draw one series, and return the label of its y axis. A `name` asks for one colour, to share the axes."""
    drawing = _Drawing(ax, picture, name)
    drawing.path()
    if picture.kind in ("stock", "opening"):
        drawing.markers()
    else:
        drawing.bars()
    step = _STEPS[str(pd.PeriodIndex(picture.path.index).freqstr)[0]]
    return f"average per {step}" if picture.kind == "flow" else "level"


class _Drawing:
    def __init__(self, ax: Axes, picture: Picture, name: str | None) -> None:
        self._ax, self._picture, self._name = ax, picture, name
        self._reported_colour, self._estimate_colour = GREY, ORANGE
        self._side = "end" if picture.kind == "stock" else "start"
        steps, spans = pd.PeriodIndex(picture.path.index), picture.spans
        self._opens, closes = period_days(steps, "start"), period_days(steps, "end") + _DAY
        if picture.kind in ("stock", "opening"):
            self._when, days = closes - _DAY if picture.kind == "stock" else self._opens, spans[self._side].to_numpy()
            self._covered = (self._when >= days.min()) & (self._when <= days.max())
        else:
            self._when = self._opens + (closes - self._opens) / 2
            begun = np.sort(spans["start"].to_numpy()).searchsorted(self._when, side="right")
            ended = np.sort(spans["end"].to_numpy() + _DAY).searchsorted(self._when, side="right")
            self._covered = begun > ended

    def _label(self, text: str) -> str:
        """On shared axes the legend names the series, and not the parts of each."""
        return text if self._name is None else ""

    def _step_counts(self, start: Any, stop: Any, only_covered: bool = False) -> Any:
        """What to divide a value by to get its average per step."""
        if self._picture.kind != "flow":
            return 1
        counted = self._covered if only_covered else np.ones(len(self._covered), dtype=bool)
        before = np.append(0, counted.cumsum())
        return np.maximum(before[self._opens.searchsorted(stop)] - before[self._opens.searchsorted(start)], 1)

    def path(self) -> None:
        covered, values = self._covered, self._picture.path.to_numpy()
        # The space keeps matplotlib from hiding a name that starts with an underscore.
        colour, label = (BLUE, "interpolated") if self._name is None else (None, f" {self._name}")
        (line,) = self._ax.plot(self._when, np.where(covered, values, np.nan), color=colour, lw=1.1, label=label)
        if self._name is not None:
            self._reported_colour = self._estimate_colour = line.get_color()  # type: ignore[assignment]
        if not covered.all():
            with_neighbours = ~covered | np.append(~covered[1:], False) | np.append(False, ~covered[:-1])
            beyond, label = np.where(with_neighbours, values, np.nan), self._label("extrapolated")
            self._ax.plot(self._when, beyond, color=line.get_color(), lw=1.1, ls=":", label=label)

    def _groups(self) -> list[tuple[Any, str, bool]]:
        """The estimates that are drawn alike, their label, and whether they are extrapolated."""
        outside = self._picture.periods["extrapolated"].to_numpy()
        groups = [(~outside, "estimate", False), (outside, "estimate, partly extrapolated", True)]
        return [(chosen, self._label(text), extrapolated) for chosen, text, extrapolated in groups if chosen.any()]

    def _interval_label(self) -> str:
        return self._label(f"{self._picture.level * 100:g}% interval")

    def markers(self) -> None:
        """The reported and estimated levels of a stock."""
        ax, spans, periods, colour = self._ax, self._picture.spans, self._picture.periods, self._estimate_colour
        days, label = spans[self._side].to_numpy(), self._label("reported")
        ax.plot(days, spans["value"], "o", color=self._reported_colour, ms=5, zorder=4, label=label)
        days, estimate = periods[self._side].to_numpy(), periods["estimate"].to_numpy()
        for chosen, label, extrapolated in self._groups():
            face = "none" if extrapolated else colour
            ax.plot(days[chosen], estimate[chosen], "D", color=colour, mfc=face, ms=4.5, label=label)
        uncertain = periods[periods["upper"] > periods["lower"]]
        if len(uncertain):
            lower, upper, label = uncertain["lower"].to_numpy(), uncertain["upper"].to_numpy(), self._interval_label()
            ax.vlines(uncertain[self._side], lower, upper, color=colour, alpha=0.4, lw=2, label=label)

    def bars(self) -> None:
        """The reported and estimated spans of a flow or a mean."""
        ax, spans, periods, colour = self._ax, self._picture.spans, self._picture.periods, self._estimate_colour
        start, stop = spans["start"].to_numpy(), spans["end"].to_numpy() + _DAY
        heights, label = spans["value"] / self._step_counts(start, stop), self._label("reported")
        ax.hlines(heights, start, stop, color=self._reported_colour, lw=3.5, alpha=0.55, label=label)

        start, stop = periods["start"].to_numpy(), periods["end"].to_numpy() + _DAY
        steps = self._step_counts(start, stop, only_covered=self._picture.partial)
        estimate, lower, upper = periods[["estimate", "lower", "upper"]].to_numpy().T / steps
        for chosen, label, extrapolated in self._groups():
            style = "--" if extrapolated else "-"
            ax.hlines(
                estimate[chosen], start[chosen], stop[chosen], color=colour, lw=2, ls=style, zorder=3, label=label
            )
        uncertain = upper > lower
        if uncertain.any():  # one band, broken by a NaN after each period
            breaks = np.full(len(start), np.nan)
            edges = np.column_stack([start, stop, stop])[uncertain].ravel()
            low = np.column_stack([lower, lower, breaks])[uncertain].ravel()
            high = np.column_stack([upper, upper, breaks])[uncertain].ravel()
            ax.fill_between(edges, low, high, color=colour, alpha=0.15, lw=0, label=self._interval_label())
