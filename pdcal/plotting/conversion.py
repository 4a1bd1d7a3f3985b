"""Figures in the manner of the papers'. Flows are drawn as averages per step, so that areas are totals."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from pdcal.plotting.axes import BLUE, GREY, ORANGE

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_DAY = np.timedelta64(1, "D")
_STEPS = {"D": "day", "W": "week", "M": "month", "Q": "quarter", "Y": "year"}


def period_days(periods: pd.PeriodIndex, how: Any) -> Any:
    return periods.asfreq("D", how).asi8.astype("M8[D]").astype("M8[s]")  # type: ignore[attr-defined]


def draw_conversion(
    ax: Axes,
    spans: pd.DataFrame,
    path: pd.Series[float],
    table: pd.DataFrame,
    kind: str,
    level: float,
    partial: bool,
    name: str | None,
) -> str:
    """Draw one series, and return the label of its y axis. A `name` asks for one colour, to share the axes."""
    steps = pd.PeriodIndex(path.index.get_level_values(-1))
    opens, closes = period_days(steps, "start"), period_days(steps, "end") + _DAY
    when = {"stock": closes - _DAY, "opening": opens}.get(kind, opens + (closes - opens) / 2)
    is_level = kind in ("stock", "opening")
    side = "end" if kind == "stock" else "start"
    first, after = (
        (spans[side].to_numpy(),) * 2 if is_level else (spans["start"].to_numpy(), spans["end"].to_numpy() + _DAY)
    )
    if is_level:
        covered = (when >= first.min()) & (when <= first.max())
    else:
        covered = np.sort(first).searchsorted(when, side="right") > np.sort(after).searchsorted(when, side="right")

    def size(start: Any, stop: Any, only_covered: bool = False) -> Any:
        before = np.append(0, (covered | (not only_covered)).cumsum())
        return (
            np.maximum(before[opens.searchsorted(stop)] - before[opens.searchsorted(start)], 1) if kind == "flow" else 1
        )

    def label(text: str) -> str:
        return text if name is None else ""

    (line,) = ax.plot(
        when,
        np.where(covered, path, np.nan),
        color=BLUE if name is None else None,
        lw=1.1,
        label="interpolated" if name is None else f" {name}",
    )
    own = line.get_color()
    reported, estimated = (GREY, ORANGE) if name is None else (own, own)
    if not covered.all():
        beyond = ~covered | np.append(~covered[1:], False) | np.append(False, ~covered[:-1])
        ax.plot(when, np.where(beyond, path, np.nan), color=own, lw=1.1, ls=":", label=label("extrapolated"))
    if is_level:
        ax.plot(first, spans["value"], "o", color=reported, ms=5, zorder=4, label=label("reported"))
    else:
        ax.hlines(
            spans["value"] / size(first, after),
            first,
            after,
            color=reported,
            lw=3.5,
            alpha=0.55,
            label=label("reported"),
        )
    table = table.dropna(subset="estimate")
    start, stop = table["start"].to_numpy(), table["end"].to_numpy() + _DAY
    estimate, lower, upper = (
        table[part].to_numpy() / size(start, stop, partial) for part in ("estimate", "lower", "upper")
    )
    outside, spread = (table["status"] == "extrapolated").to_numpy(), upper > lower
    for chosen, text, style in ((~outside, "estimate", "-"), (outside, "estimate, partly extrapolated", "--")):
        if chosen.any() and is_level:
            face = estimated if style == "-" else "none"
            ax.plot(table[side][chosen], estimate[chosen], "D", color=estimated, mfc=face, ms=4.5, label=label(text))
        elif chosen.any():
            ax.hlines(
                estimate[chosen],
                start[chosen],
                stop[chosen],
                color=estimated,
                lw=2,
                ls=style,
                zorder=3,
                label=label(text),
            )
    band = label(f"{level * 100:g}% interval")
    if spread.any() and is_level:
        ax.vlines(table[side][spread], lower[spread], upper[spread], color=estimated, alpha=0.4, lw=2, label=band)
    elif spread.any():
        edges = np.column_stack([start, stop, stop])[spread].ravel()
        low, high = (np.column_stack([part, part, part * np.nan])[spread].ravel() for part in (lower, upper))
        ax.fill_between(edges, low, high, color=estimated, alpha=0.15, lw=0, label=band)
    return f"average per {_STEPS[str(steps.freqstr)[0]]}" if kind == "flow" else "level"


def draw_revisions(ax: Axes, history: pd.DataFrame, periods: int, name: str | None) -> str:
    """Draw how each of the latest periods' estimates moved as rows arrived."""
    history = history.dropna(how="all").tail(periods)
    stages = history.columns
    when = period_days(stages, "end") if isinstance(stages, pd.PeriodIndex) else stages.to_numpy()
    for period, estimates in zip(history.index.get_level_values(-1), history.to_numpy(), strict=True):
        text = f"{period.left:%Y-%m-%d} to {period.right:%Y-%m-%d}" if isinstance(period, pd.Interval) else str(period)
        ax.plot(when, estimates, marker="o", ms=3.5, lw=1.2, label=text if name is None else f" {name}, {text}")
    ax.set_xlabel("data up to")
    return "estimate"
