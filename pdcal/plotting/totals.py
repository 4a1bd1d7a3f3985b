"""The totals view: the periods in their own units, beside the spans. A mark is as wide as the days it covers."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd

from pdcal.plotting.axes import (
    BLUE,
    GREY,
    ORANGE,
    NumberFormat,
    length_text,
    number_format,
    points_a_day,
    series_label,
    size_in_points,
)
from pdcal.plotting.picture import DAY, LEANS, DateRange, PeriodGroup, Picture, period_groups

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.text import Text


UNITS = {
    "flow": "total",
    "mean": "mean",
    "peak": "peak",
    "ratio": "ratio",
    "stock": "closing level",
    "opening": "opening level",
}

_TICK_LETTER_WIDTH = 6.5
"""In points."""
_GAP = 0.005
"""The share of the time shown that is left blank at each end of a bar or a line, to part it from its neighbours."""
_FAR_LONGER = 1.5
"""A span of more than so many times the usual length would look like a spike, if it were drawn at its total."""
_LEAST_VISIBLE = 0.02
"""The share of the data's height that an interval must reach to be worth a place in the legend."""


class Position(NamedTuple):
    """A series' position among those that share an axis. One that is alone has no name."""

    name: str | None = None
    number: int = 0
    among: int = 1


def _days(dates: Any) -> Any:
    from matplotlib.dates import date2num

    return date2num(np.asarray(dates))  # type: ignore[no-untyped-call]


def _placed(rows: pd.DataFrame, stock_column: str | None) -> pd.DataFrame:
    """Spans or periods, with the `left`, `right` and middle `x` of each, its `days`, and its `length` in words."""
    if stock_column:
        left = right = _days(rows[stock_column])
    else:
        left, right = _days(rows["start"]), _days(rows["end"] + DAY)
    lengths = [length_text(days) for days in right - left]
    return rows.assign(left=left, right=right, x=(left + right) / 2, days=right - left, length=lengths)


def _with_heights(spans: pd.DataFrame, periods: pd.DataFrame, is_flow: bool) -> pd.DataFrame:
    """Spans, with the `height` of each line and the `height_days` that this height is for.

    A flow that is far longer than the periods and than most spans, such as two bills that a true-up joined, is
    drawn pro rata for the usual length.
    """
    days = spans["days"]
    if not is_flow or spans.empty or periods.empty:
        return spans.assign(height=spans["value"], height_days=days)
    usual = max(days.quantile(0.5, interpolation="lower"), periods["days"].median())
    height_days = days.where(days <= _FAR_LONGER * usual, usual)
    return spans.assign(height=spans["value"] * (height_days / days), height_days=height_days)


def _lengths(days: pd.Series[float]) -> str:
    """Such as "3 months", or "3 to 12 months"."""
    shortest, longest = length_text(days.min()), length_text(days.max())
    if shortest == longest:
        return longest
    count, unit = shortest.split()
    return f"{count} to {longest}" if unit in longest else f"{shortest} to {longest}"


def _spans_label(spans: pd.DataFrame, estimated: bool, is_stock: bool) -> str:
    """One entry in the legend serves all the actuals, and one all the estimates."""
    actuals = "reported or derived" if spans["derived"].any() else "reported"
    name = "reported estimate" if estimated else actuals
    if is_stock:
        return name
    ending = ", longer ones pro rata" if (spans["height_days"] < spans["days"]).any() else ""
    return f"{name} ({_lengths(spans['height_days'])}{ending})"


def _bar_look(group: PeriodGroup, colour: str) -> dict[str, Any]:
    """The less certain the periods, the paler their bars."""
    from matplotlib.colors import to_rgba

    if group.extrapolated:
        style, face_opacity, edge_opacity = "--", 0.06, 0.9
    else:
        style, face_opacity, edge_opacity = "-", 0.18 if group.leans else 0.32, 0.4
    return {
        "ls": style,
        "hatch": "//" if group.leans else None,
        "fc": to_rgba(colour, face_opacity),
        "ec": to_rgba(colour, edge_opacity),
        "lw": 0.8,
    }


class Totals:
    """One series. `draw` comes first, and `write_values` once the limits of the axes are final."""

    def __init__(self, ax: Axes, picture: Picture, dates: DateRange, position: Position) -> None:
        self._ax, self._picture, self._position = ax, picture, position
        self._colour = BLUE if position.name is None else f"C{position.number}"
        self._is_flow, self.is_percent = picture.kind == "flow", picture.is_percent
        periods = picture.within(picture.periods, dates).dropna(subset="estimate").sort_values(["end", "start"])
        self.periods = periods = _placed(periods, picture.stock_column)
        self._overlap = bool((periods["left"].to_numpy()[1:] < periods["right"].to_numpy()[:-1]).any())
        if self._overlap:  # such as twelve months to each month end: bars would hide each other
            periods["x"], periods["name"] = periods["right"], ""
        self._has_bars = self._is_flow and not self._overlap
        spans = _placed(self._reported_beside(dates), picture.stock_column)
        self.spans = _with_heights(spans, periods, self._is_flow)
        self._gap = _GAP * (periods["right"].max() - periods["left"].min()) if len(periods) else 0.0
        periods["width"] = (periods["right"] - periods["left"] - 2 * self._inset(periods)) / position.among
        if self._has_bars:
            periods["x"] += periods["width"] * (position.number - (position.among - 1) / 2)

    def _inset(self, rows: pd.DataFrame) -> Any:
        return np.minimum(self._gap, (rows["right"] - rows["left"]) / 10)

    def _reported_beside(self, dates: DateRange) -> pd.DataFrame:
        """Unless the range says otherwise, only the figures that share days with the periods."""
        first, last = dates
        if len(self.periods):
            if first is None:
                first = self.periods["start"].to_numpy().min()
                if self._picture.stock_column:
                    first = first - DAY  # the level from which the first period starts
            if last is None:
                last = self.periods["end"].to_numpy().max()
        return self._picture.within(self._picture.spans, DateRange(first, last))

    def draw(self) -> None:
        self._ax.xaxis_date()
        self._draw_periods()
        self._draw_reported()
        uncertain = self.periods[self.periods["upper"] > self.periods["lower"]]
        if len(uncertain):
            lower, upper = uncertain["lower"], uncertain["upper"]
            is_visible = (upper - lower).max() >= _LEAST_VISIBLE * self._ax.dataLim.height
            label = self._picture.interval_label if is_visible else ""
            self._ax.vlines(uncertain["x"], lower, upper, color=self._colour, lw=1.2, zorder=3, label=label)
        if not self._has_bars:  # room for the text over the first and last markers
            self._ax.update_datalim(self.periods[["left", "estimate"]].to_numpy())
            self._ax.update_datalim(self.periods[["right", "estimate"]].to_numpy())
        if self._is_flow:
            self._ax.axhline(0, color=GREY, lw=0.6)

    def _periods_label(self) -> str:
        if self._position.name is not None:
            return series_label(self._position.name)
        if self._picture.stock_column or not len(self.periods):
            return "calendarized"
        ending = " to the date shown" if self._overlap else ""
        return f"calendarized ({_lengths(self.periods['days'])}{ending})"

    def _draw_periods(self) -> None:
        ax, colour = self._ax, self._colour
        if not self._has_bars:
            ax.plot(self.periods["x"], self.periods["estimate"], color=colour, lw=0.8, alpha=0.6)
        # The legend says once what orange means, and does so at the reported estimates if it can.
        orange_is_explained = self._position.name is None and self.spans["estimated"].any()
        name = self._periods_label()
        groups = period_groups(self.periods, name, "partly extrapolated", "" if orange_is_explained else LEANS)
        if groups and groups[0].label != name:  # every series is named, also where no period is plain
            groups[0] = groups[0]._replace(label=f"{name}, {groups[0].label}" if groups[0].label else name)
        for group in groups:
            own = self.periods[group.chosen]
            edge = ORANGE if group.leans and self._position.name is None else colour
            if self._has_bars:
                ax.bar(own["x"], own["estimate"], own["width"], label=group.label, **_bar_look(group, edge))
            else:
                look: dict[str, Any] = {"color": edge, "mfc": "white" if group.extrapolated else edge, "zorder": 4}
                look["ms"] = 6 if len(self.periods) <= 40 else 3
                ax.plot(own["x"], own["estimate"], "s" if group.leans else "D", label=group.label, **look)

    def _draw_reported(self) -> None:
        is_stock = self._picture.stock_column is not None
        for estimated, colour, style in [(False, "#333333", "-"), (True, ORANGE, (0, (2, 1)))]:
            spans = self.spans[self.spans["estimated"] == estimated]
            for derived, own in spans.groupby("derived"):
                look: dict[str, Any] = {
                    "color": colour if self._position.name is None else self._colour,
                    "alpha": 0.45 if derived else 1.0,
                    "zorder": 5,
                    "label": _spans_label(spans, estimated, is_stock),
                }
                if is_stock:
                    face = "white" if estimated else look["color"]
                    self._ax.plot(own["x"], own["height"], "o", ms=4, mfc=face, **look)
                else:
                    left = own["left"] + self._inset(own)
                    right = own["right"] - self._inset(own)
                    self._ax.hlines(own["height"], left, right, lw=2.2, ls=style, **look)

    def write_values(self, form: NumberFormat) -> None:
        alone = self._position.name is None
        if self._has_bars or alone:
            colours = [ORANGE if leans and alone else self._colour for leans in self.periods["leans"]]
            write_periods(self._ax, self.periods.assign(colour=colours), self.spans, self._has_bars, form)
        if self._is_flow and alone:
            write_reported(self._ax, self.spans, self.periods, form)


def write_all_values(drawn: list[Totals]) -> None:
    """Series that share an axis are written in one format."""
    estimates = np.concatenate([each.periods["estimate"] for each in drawn])
    reported = np.concatenate([each.spans["value"] for each in drawn])
    form = number_format(estimates[np.isfinite(estimates)], reported, all(each.is_percent for each in drawn))
    for each in drawn:
        each.write_values(form)


def name_periods(ax: Axes, drawn: list[Totals]) -> None:
    """Put the periods' names under them, as many as have room. Periods with no names keep an axis of dates."""
    periods = pd.concat([each.periods for each in drawn]).drop_duplicates("name").sort_values("left")
    if len(periods) and (periods["name"] != "").all():
        middles = ((periods["left"] + periods["right"]) / 2).to_numpy()
        points_apart = np.diff(middles).min(initial=np.inf) * points_a_day(ax)
        needed = (periods["name"].str.len().max() + 2) * _TICK_LETTER_WIDTH / points_apart
        every = next((count for count in (1, 2, 4, 12) if count >= needed), None)
        if every is not None:
            ax.set_xticks(middles[::every], periods["name"].to_numpy()[::every])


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
        texts = _texts(own["value"], own["estimated"], form)
        room = own["right"] - own["left"]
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
