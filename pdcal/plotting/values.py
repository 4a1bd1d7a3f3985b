"""The numbers that the totals view writes on its marks, if there is room for all of a kind."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from pdcal.plotting.axes import GREY, points_a_day, size_in_points
from pdcal.plotting.numbers import NumberFormat

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.text import Text

_FONT_SIZES = (8, 7, 6)
_LETTER_WIDTH = 0.64
"""As a share of the font's size."""
_CLEARANCE = 1.5
"""The least room between two texts, in points."""
_BACKING = {"facecolor": "white", "alpha": 0.8, "linewidth": 0, "pad": 1}
"""Keeps the edge of a bar from striking through a text."""


def _font_size(ax: Axes, texts: list[str], days: Any) -> int | None:
    """The largest at which each text fits in its days."""
    letters = np.array([max(map(len, text.split("\n"))) for text in texts])
    room = np.asarray(days) * points_a_day(ax)
    return next((size for size in _FONT_SIZES if (letters * _LETTER_WIDTH * size <= room).all()), None)


def _texts(values: pd.Series[float], estimated: pd.Series[bool], form: NumberFormat) -> list[str]:
    return [form.text(value) + (" E" if flag else "") for value, flag in zip(values, estimated, strict=True)]


def _write(ax: Axes, text: str, x: float, y: float, side: int, **look: Any) -> Text:
    """`side` is 1 to write above the point, and -1 below it."""
    look |= {"ha": "center", "va": "bottom" if side > 0 else "top", "zorder": 6}
    return ax.annotate(text, (x, y), (0, 4 * side), textcoords="offset points", **look)


def write_periods(ax: Axes, periods: pd.DataFrame, spans: pd.DataFrame, on_bars: bool, form: NumberFormat) -> None:
    """Each goes at the height nearest its figure at which it crosses no interval and no reported figure."""
    texts = _texts(periods["estimate"], periods["leans"], form)
    size = _font_size(ax, texts, periods["width"] if on_bars else np.diff(periods["x"]).min(initial=np.inf))
    if size is None:
        return
    line_height = 2 * size * np.ptp(ax.get_ylim()) / size_in_points(ax)[1]
    for text, (_, period) in zip(texts, periods.iterrows(), strict=True):
        side = -1 if on_bars and period["estimate"] < 0 else 1
        half_width = len(text) * _LETTER_WIDTH * size / points_a_day(ax) / 2
        height = np.nanmax([side * period[name] for name in ("estimate", "lower", "upper")])
        near = (spans["left"] < period["x"] + half_width) & (spans["right"] > period["x"] - half_width)
        for value in np.sort(side * spans.loc[near, "height"].to_numpy()):
            if height < value < height + line_height:
                height = value
        _write(ax, text, period["x"], side * height, side, fontsize=size, weight="bold", color=period["colour"])


def _usual_length(rows: pd.DataFrame) -> str | None:
    """The length of most of them, if there is one."""
    counts = rows["length"].value_counts()
    return str(counts.index[0]) if len(counts) and counts.iloc[0] > len(rows) / 2 else None


def write_reported(ax: Axes, spans: pd.DataFrame, periods: pd.DataFrame, form: NumberFormat) -> None:
    """Write the spans whose length is not the periods'. One that is also unlike most spans says how long it is."""
    other = spans[spans["length"] != _usual_length(periods)]
    for is_usual, own in other.groupby(other["length"] == _usual_length(spans)):
        texts, room = _texts(own["value"], own["estimated"], form), own["right"] - own["left"]
        if not is_usual:
            texts = [f"{text}\n{length}" for text, length in zip(texts, own["length"], strict=True)]
            room = np.minimum(4 * room, 2 * np.diff(np.sort(own["x"])).min(initial=np.inf))
        size = _font_size(ax, texts, room)
        if size is None:
            continue
        for text, x, value in zip(texts, own["x"], own["height"], strict=True):
            # The periods' figures are outside the bars, so one that may be as high as a bar is written inside.
            is_far_out = abs(value) > 1.5 * periods["estimate"].abs().max()
            is_near_zero = abs(value) / np.ptp(ax.get_ylim()) * size_in_points(ax)[1] < 3 * _FONT_SIZES[0]
            outside = -1 if value < 0 else 1
            side = outside if is_usual or is_far_out or is_near_zero else -outside
            _write_where_clear(ax, text, x, value, [side] if is_near_zero else [side, -side], size)


def _write_where_clear(ax: Axes, text: str, x: float, y: float, sides: list[int], size: int) -> None:
    """On the first of the sides where it touches no other text, if there is one."""
    taken = [other.get_window_extent().padded(_CLEARANCE * ax.figure.dpi / 72) for other in ax.texts]
    for side in sides:
        written = _write(ax, text, x, y, side, fontsize=size, color=GREY, bbox=_BACKING)
        if not written.get_window_extent().count_overlaps(taken):
            return
        written.remove()
