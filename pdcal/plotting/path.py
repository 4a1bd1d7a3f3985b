"""The path view: the values on the grid, with the spans and the periods over them.

Flows are drawn as averages per step, so that areas are totals.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from pdcal.core.arrays import Bools, next_of, offsets, previous_of
from pdcal.core.ranges import FAR
from pdcal.plotting.axes import BLUE, GREY, ORANGE, PALE_BLUE, finish, legend_above_data, readable_ticks, series_label
from pdcal.plotting.picture import MIXED, Picture, Shown, as_dates, label_with_earlier_plots, level_lines, period_groups

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MANY_STEPS, _MANY_SWEEPS = 400, 20


def draw_paths(ax: Axes, title: str, pictures: list[Picture], shown: Shown, shared: bool, legend: bool) -> None:
    """Flows on different grids are all drawn per day."""
    steps = {picture.step for picture in pictures if picture.is_flow}
    per_day = len(steps) > 1
    average = f"average per {'day' if per_day else ''.join(steps)}"
    mixed = len({picture.unit for picture in pictures}) > 1
    ylabel = label_with_earlier_plots(ax, f"{MIXED}: see the legend" if mixed else average if steps else "level")
    for picture in pictures:
        suffix = f" ({average if picture.is_flow else picture.unit})" if mixed else ""
        _draw(ax, _per_step(picture, per_day), picture.name + suffix if shared else None, shown)
    if is_limited := shown != Shown():
        ax.set_xlim([as_dates(day) if abs(day) < FAR else None for day in shown])  # type: ignore[arg-type]
    finish(ax, title, ylabel, legend)
    has_estimates = any(own.spans["estimated"].any() or own.periods["leans"].any() for own in pictures)
    if has_estimates or (legend and is_limited):
        legend_above_data(ax)
    readable_ticks(ax, from_size=1e6, is_percent=all(picture.is_percent for picture in pictures))


def _covered(picture: Picture) -> Bools:
    """Which steps lie in a span, or for a stock from its first reported level to its last."""
    spans, when = picture.spans, picture.path["x"].to_numpy()
    if picture.is_stock:
        return (when >= spans["x"].min()) & (when <= spans["x"].max())
    begun, ended = (np.sort(spans[side]).searchsorted(when, "right") for side in ("left", "right"))
    return begun > ended


def _per_step(picture: Picture, per_day: bool) -> Picture:
    """A flow's figures as averages per step, or per day."""
    if not picture.is_flow:
        return picture
    path = picture.path
    sizes = (path["stop"] - path["start"]).to_numpy() if per_day else np.ones(len(path), dtype=np.int64)

    def averages(rows: pd.DataFrame, counted: Any, *columns: str) -> pd.DataFrame:
        before_start, before_stop = offsets(counted)[path["start"].searchsorted(rows[["start", "stop"]].to_numpy().T)]
        return rows.assign(**{name: rows[name] / np.maximum(before_stop - before_start, 1) for name in columns})

    counted = sizes * _covered(picture) if picture.partial else sizes
    return picture._replace(
        path=averages(path, sizes, "value"),
        spans=averages(picture.spans, sizes, "value"),
        periods=averages(picture.periods, counted, "estimate", "lower", "upper"),
    )


def _is_dense(path: pd.Series[float]) -> bool:
    """Whether a line has so many steps, and sweeps its own height so often, that its strokes run together."""
    path = path[np.isfinite(path)]
    return len(path) > _MANY_STEPS and path.diff().abs().sum() > _MANY_SWEEPS * np.ptp(path)


def _sides(rows: pd.DataFrame) -> Any:
    """As arrays, since axes that pandas has drawn on do not convert a Series of dates."""
    return rows[["left", "right"]].to_numpy().T


def _draw(ax: Axes, picture: Picture, name: str | None, shown: Shown) -> None:
    """A `name` asks for one colour, to share the axes. The legend then names the series, and not the parts of each."""
    alone = name is None

    def if_alone(label: str) -> str:
        return label if alone else ""

    path = shown.among(picture.path)
    covered = _covered(picture)[path.index]
    look: dict[str, Any] = {"lw": 1.2}
    if _is_dense(path["value"]):  # faint, and behind the spans
        look = {"lw": 0.5, "alpha": 0.55, "zorder": 1.5}
    label = "interpolated" if alone else series_label(name)
    (line,) = ax.plot(path["x"], path["value"].where(covered), color=PALE_BLUE if alone else None, label=label, **look)
    if not covered.all():
        beyond = path["value"].mask(covered & next_of(covered, True) & previous_of(covered, True))
        ax.plot(path["x"], beyond, color=line.get_color(), ls=":", label=if_alone("extrapolated"), **look)
    grey, blue, orange = (GREY, BLUE, ORANGE) if alone else [line.get_color()] * 3

    for estimated, own in shown.among(picture.spans).groupby("estimated"):
        colour, label = (orange, "reported estimate") if estimated else (grey, if_alone("reported"))
        look = {"color": colour, "label": label}
        if picture.is_stock:
            ax.plot(own["x"], own["value"], "o", mfc="white" if estimated else colour, ms=5, zorder=4, **look)
        else:
            ax.hlines(own["value"], *_sides(own), lw=3.5, ls=":" if estimated else "-", alpha=0.55, **look)

    # Beside a broker's or a meter reader's estimates, the word must mean only those.
    word = "calendarized" if picture.table_has_estimates else "estimate"
    periods = shown.among(picture.periods)
    for own, label, lacks_days, leans in period_groups(
        periods, if_alone(word), if_alone(f"{word}, partly extrapolated")
    ):
        colour = orange if leans else blue
        look = {"color": colour, "label": label}
        if picture.is_stock:
            ax.plot(
                own["x"], own["estimate"], "s" if leans else "D", mfc="none" if lacks_days else colour, ms=4.5, **look
            )
        else:  # on shared axes the colour names the series, so the line must show what leans
            style = "--" if lacks_days else "-." if leans and not alone else "-"
            ax.hlines(own["estimate"], *_sides(own), lw=2, ls=style, zorder=3, **look)

    if len(own := periods[periods["upper"] > periods["lower"]]):
        look = {"color": blue, "label": if_alone(picture.interval_label)}
        if picture.is_stock:
            ax.vlines(own["x"].to_numpy(), own["lower"], own["upper"], alpha=0.4, lw=2, **look)
        else:
            ax.fill_between(*level_lines(own, "lower", "upper"), alpha=0.15, lw=0, **look)
