"""Writing figures on their marks, where there is room for all of a kind."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from pdcal.plotting.axes import GREY, size_in_points
from pdcal.plotting.numbers import value_text

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.text import Text

_FONT_SIZES = (8, 7, 6)
_LETTER_WIDTH = 0.64
"""As a share of the font's size."""


def _points_a_day(ax: Axes) -> float:
    return float(size_in_points(ax)[0] / np.ptp(ax.get_xlim()))


def _font_size(ax: Axes, texts: list[str], days: Any) -> int | None:
    """The largest at which each text fits in its days."""
    letters = np.array([max(map(len, text.split("\n"))) for text in texts])
    room = np.asarray(days) * _points_a_day(ax)
    return next((size for size in _FONT_SIZES if (letters * _LETTER_WIDTH * size <= room).all()), None)


def _texts(values: pd.Series[float], estimated: pd.Series[bool]) -> list[str]:
    return [value_text(value) + " E" * flag for value, flag in zip(values, estimated, strict=True)]


def _write(ax: Axes, text: str, x: float, y: float, side: int, **look: Any) -> Text:
    look |= {"ha": "center", "va": "bottom" if side > 0 else "top", "zorder": 6}
    return ax.annotate(text, (x, y), (0, 4 * side), textcoords="offset points", **look)


def write_periods(ax: Axes, periods: pd.DataFrame, spans: pd.DataFrame, on_bars: bool) -> None:
    """Each goes at the height nearest its figure at which it crosses no interval and no reported figure."""
    texts = _texts(periods["estimate"], periods["leans"])
    size = _font_size(ax, texts, periods["width"] if on_bars else np.diff(periods["x"]).min(initial=np.inf))
    if size is None:
        return
    line = 2 * size * np.ptp(ax.get_ylim()) / size_in_points(ax)[1]
    for text, (_, period) in zip(texts, periods.iterrows(), strict=True):
        side = -1 if on_bars and period["estimate"] < 0 else 1
        reach = len(text) * _LETTER_WIDTH * size / _points_a_day(ax) / 2
        height = np.nanmax([side * period[name] for name in ("estimate", "lower", "upper")])
        near = (spans["left"] < period["x"] + reach) & (spans["right"] > period["x"] - reach)
        for value in np.sort(side * spans.loc[near, "value"].to_numpy()):
            if height < value < height + line:
                height = value
        _write(ax, text, period["x"], side * height, side, fontsize=size, weight="bold", color=period["colour"])


def _usual_length(figures: pd.DataFrame) -> str | None:
    """The length of most of them, if there is one."""
    counts = figures["length"].value_counts()
    return str(counts.index[0]) if len(counts) and counts.iloc[0] > len(figures) / 2 else None


def write_reported(ax: Axes, spans: pd.DataFrame, periods: pd.DataFrame) -> None:
    """Only those of another length than the periods. Any that is unlike its fellows says how long it is."""
    taken = [text.get_window_extent() for text in ax.texts]
    other = spans[spans["length"] != _usual_length(periods)]
    for is_usual, own in other.groupby(other["length"] == _usual_length(spans)):
        texts, room = _texts(own["value"], own["estimated"]), own["right"] - own["left"]
        if not is_usual:
            texts = [f"{text}\n{length}" for text, length in zip(texts, own["length"], strict=True)]
            room = np.minimum(4 * room, 2 * np.diff(np.sort(own["x"])).min(initial=np.inf))
        size = _font_size(ax, texts, room)
        for text, x, value in zip(texts, own["x"], own["value"], strict=True) if size else ():
            # The periods' figures are outside the bars, so one that may be as high as a bar is written inside.
            is_far_out = abs(value) > 1.5 * periods["estimate"].abs().max()
            is_near_zero = abs(value) / np.ptp(ax.get_ylim()) * size_in_points(ax)[1] < 3 * _FONT_SIZES[0]
            side = (-1 if value < 0 else 1) * (1 if is_usual or is_far_out or is_near_zero else -1)
            written = _write(ax, text, x, value, side, fontsize=size, color=GREY)
            if written.get_window_extent().count_overlaps(taken):
                written.remove()
            else:
                taken.append(written.get_window_extent())
