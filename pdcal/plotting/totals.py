"""The totals view: the periods in their own units, beside the spans. A mark is as wide as the days it covers."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from pdcal.core.arrays import divide
from pdcal.core.errors import CalendarizeError
from pdcal.core.ranges import FAR
from pdcal.plotting.axes import (
    BLUE,
    GREY,
    ORANGE,
    finish,
    legend_above_data,
    length_text,
    number_format,
    readable_ticks,
    series_label,
)
from pdcal.plotting.picture import LEANS, Picture, Shown, label_with_earlier_plots, period_groups

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.text import Text

_GAP = 0.005
"""The share of the time shown that is left blank at each end of a bar or a line, to part it from its neighbours."""
_FAR_LONGER = 1.5
"""A span of more than so many times the usual length would look like a spike, if it were drawn at its total."""
_LEAST_VISIBLE = 0.02
"""The share of the data's height that an interval must reach to be worth a place in the legend."""
_FONT_SIZES = (8, 7, 6)
_LETTER_WIDTH = 0.64
"""As a share of the font's size."""
_TICK_LETTER_WIDTH = 6.5
"""In points."""
_CLEARANCE = 1.5
"""The least room between two texts, in points."""
_BACKING = {"facecolor": "white", "alpha": 0.8, "linewidth": 0, "pad": 1}
"""Keeps the edge of a bar from striking through a text."""


def draw_totals(ax: Axes, title: str, pictures: list[Picture], shown: Shown, shared: bool) -> Callable[[], None]:
    """Returns a function that writes the values, to be called once the size of the axes is final."""
    units = {picture.unit: picture.name for picture in reversed(pictures)}
    if len(units) > 1:
        examples = " and ".join(f"the {unit} of {name!r}" for unit, name in units.items())
        raise CalendarizeError(
            f"ax is one axis, which cannot show {examples}. Leave ax out, pass one for each series, or choose "
            "series of one kind with series= and column=."
        )
    first = pictures[0]
    ylabel = label_with_earlier_plots(ax, first.unit)
    ax.xaxis_date()
    drawn = [_draw(ax, own, shown, number, len(pictures), not shared) for number, own in enumerate(pictures)]
    periods, spans = (pd.concat(frames) for frames in zip(*drawn, strict=True))
    estimates, is_percent = periods["estimate"].to_numpy(), all(picture.is_percent for picture in pictures)
    ax.use_sticky_edges = (estimates >= 0).all()
    ax.margins(x=0.05 if first.is_stock else 0.02, y=0.15)
    finish(ax, title, ylabel, legend=False)
    legend_above_data(ax)
    readable_ticks(ax, from_size=1e3, is_percent=is_percent)
    _name_periods(ax, periods.drop_duplicates("name").sort_values("left"))
    text_of = number_format(estimates[np.isfinite(estimates)], spans["value"].to_numpy(), is_percent)

    def write_values() -> None:
        for periods, spans in drawn:
            if len(periods) and (periods["is_bar"].all() or not shared):
                _write_periods(ax, periods, spans, text_of)
            if first.is_flow and not shared:
                _write_reported(ax, spans, periods, text_of)

    return write_values


def _in_days(rows: pd.DataFrame) -> pd.DataFrame:
    """With matplotlib's numbers for their dates, their number of `days`, and that `length` in words."""
    from matplotlib.dates import date2num

    left, x, right = date2num(rows[["left", "x", "right"]].to_numpy().T)  # type: ignore[no-untyped-call]
    return rows.assign(left=left, x=x, right=right, days=right - left, length=list(map(length_text, right - left)))


def _lengths(days: pd.Series[float]) -> str:
    """Such as "3 months", or "3 to 12 months"."""
    shortest, longest = length_text(days.min()), length_text(days.max())
    if shortest == longest:
        return longest
    count, unit = shortest.split()
    return f"{count if unit in longest else shortest} to {longest}"


def _draw(
    ax: Axes, picture: Picture, shown: Shown, number: int, among: int, alone: bool
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """One series `among` those on the axes. Returns its periods and its spans, with where they were put."""
    from matplotlib.colors import to_rgba

    own_colour = BLUE if alone else f"C{number}"
    periods = shown.among(picture.periods).dropna(subset="estimate").sort_values(["period_stop", "period_start"])
    periods = _in_days(periods)
    gap = 0.0
    name = "calendarized"
    overlap = (periods["left"] < periods["right"].shift()).any()
    if len(periods):
        gap = _GAP * (periods["right"].max() - periods["left"].min())
        # Unless the range says otherwise, only the figures that share days with the periods are drawn, and the level
        # from which the first one starts.
        shown = Shown(
            periods["period_start"].min() - picture.is_stock if shown.start == -FAR else shown.start,
            periods["period_stop"].max() if shown.stop == FAR else shown.stop,
        )
        if not picture.is_stock:
            name += f" ({_lengths(periods['days'])}{' to the date shown' if overlap else ''})"
    if not alone:
        name = series_label(picture.name)
    spans = _in_days(shown.among(picture.spans))
    spans["inset"] = np.minimum(gap, spans["days"] / 10)
    periods["width"] = (periods["days"] - 2 * np.minimum(gap, periods["days"] / 10)) / among
    periods["is_bar"] = has_bars = picture.is_flow and not overlap
    periods["colour"] = np.where(periods["leans"] & alone, ORANGE, own_colour)
    if overlap:  # such as twelve months to each month end: bars would hide each other
        periods = periods.assign(x=periods["right"], name="")
    if has_bars:
        periods["x"] += periods["width"] * (number - (among - 1) / 2)
    else:
        ax.plot(periods["x"], periods["estimate"], color=own_colour, lw=0.8, alpha=0.6)

    # The legend says once what orange means, and does so at the reported estimates if it can.
    leans_label = "" if alone and spans["estimated"].any() else LEANS
    groups = period_groups(periods, "", "partly extrapolated", leans_label)
    for place, (own, label, lacks_days, leans) in enumerate(groups):
        if place == 0:  # every series is named, also where no period is plain
            label = f"{name}, {label}" if label else name
        colour = own["colour"].iloc[0]
        if has_bars:  # the less certain the periods, the paler
            style, face, edge = ("--", 0.06, 0.9) if lacks_days else ("-", 0.18 if leans else 0.32, 0.4)
            ax.bar(
                own["x"],
                own["estimate"],
                own["width"],
                label=label,
                ls=style,
                hatch="//" if leans else None,
                fc=to_rgba(colour, face),
                ec=to_rgba(colour, edge),
                lw=0.8,
            )
        else:
            ax.plot(
                own["x"],
                own["estimate"],
                "s" if leans else "D",
                label=label,
                color=colour,
                mfc="white" if lacks_days else colour,
                ms=6 if len(periods) <= 40 else 3,
                zorder=4,
            )

    # A flow that is far longer than the periods and than most spans, such as two bills that a true-up joined, is drawn
    # pro rata for the usual length.
    days = spans["height_days"] = spans["days"]
    if picture.is_flow and len(periods):
        usual = max(days.quantile(0.5, interpolation="lower"), periods["days"].median())
        spans["height_days"] = days.where(days <= _FAR_LONGER * usual, usual)
    spans["height"] = spans["value"] * divide(spans["height_days"], days, 1)
    _draw_reported(ax, spans, picture.is_stock, None if alone else own_colour)

    if len(own := periods[periods["upper"] > periods["lower"]]):
        is_visible = (own["upper"] - own["lower"]).max() >= _LEAST_VISIBLE * ax.dataLim.height
        label = picture.interval_label if is_visible else ""
        ax.vlines(own["x"], own["lower"], own["upper"], color=own_colour, lw=1.2, zorder=3, label=label)
    if not has_bars:  # room for the text over the first and last markers
        for side in "left", "right":
            ax.update_datalim(periods[[side, "estimate"]].to_numpy())
    if picture.is_flow:
        ax.axhline(0, color=GREY, lw=0.6)
    return periods, spans


def _draw_reported(ax: Axes, spans: pd.DataFrame, is_stock: bool, own_colour: str | None) -> None:
    """One entry in the legend serves all the actuals, and one all the estimates."""
    for estimated, alike in spans.groupby("estimated"):
        colour = own_colour or (ORANGE if estimated else "#333333")
        label = "reported estimate" if estimated else "reported or derived" if alike["derived"].any() else "reported"
        if not is_stock:
            ending = ", longer ones pro rata" if (alike["height_days"] < alike["days"]).any() else ""
            label += f" ({_lengths(alike['height_days'])}{ending})"
        for derived, own in alike.groupby("derived"):
            look: dict[str, Any] = {"color": colour, "alpha": 0.45 if derived else 1.0, "zorder": 5, "label": label}
            if is_stock:
                ax.plot(own["x"], own["height"], "o", ms=4, mfc="white" if estimated else colour, **look)
            else:
                style = (0, (2, 1)) if estimated else "-"
                ax.hlines(
                    own["height"], own["left"] + own["inset"], own["right"] - own["inset"], lw=2.2, ls=style, **look
                )


def _points_per_unit(ax: Axes) -> Any:
    """Along x, where the unit is a day, and along y."""
    return ax.get_window_extent().size / np.abs(ax.viewLim.size) * 72 / ax.figure.dpi


def _name_periods(ax: Axes, periods: pd.DataFrame) -> None:
    """Put the periods' names under them, as many as have room. Periods with no names keep an axis of dates."""
    names, middles = periods["name"], (periods["left"] + periods["right"]) / 2
    if len(names) and (names != "").all():
        points_apart = np.diff(middles).min(initial=np.inf) * _points_per_unit(ax)[0]
        needed = (names.str.len().max() + 2) * _TICK_LETTER_WIDTH / points_apart
        if every := next((count for count in (1, 2, 4, 12) if count >= needed), None):
            ax.set_xticks(middles.iloc[::every], names.iloc[::every])


def _font_size(ax: Axes, texts: list[str], days: Any) -> int | None:
    """The largest at which each text fits in its days."""
    letters = np.array([max(map(len, text.split("\n"))) for text in texts])
    room = days * _points_per_unit(ax)[0]
    return next((size for size in _FONT_SIZES if (letters * _LETTER_WIDTH * size <= room).all()), None)


def _texts(values: pd.Series[float], estimated: pd.Series[bool], text_of: Callable[[float], str]) -> list[str]:
    return [text_of(value) + (" E" if flag else "") for value, flag in zip(values, estimated, strict=True)]


def _write(ax: Axes, text: str, x: float, y: float, side: int, **look: Any) -> Text:
    """`side` is 1 to write above the point, and -1 below it."""
    va = "bottom" if side > 0 else "top"
    return ax.annotate(text, (x, y), (0, 4 * side), textcoords="offset points", ha="center", va=va, zorder=6, **look)


def _write_periods(ax: Axes, periods: pd.DataFrame, spans: pd.DataFrame, text_of: Callable[[float], str]) -> None:
    """Each goes at the height nearest its figure at which it crosses no interval and no reported figure."""
    texts, on_bars = _texts(periods["estimate"], periods["leans"], text_of), periods["is_bar"].all()
    size = _font_size(ax, texts, periods["width"] if on_bars else np.diff(periods["x"]).min(initial=np.inf))
    if size is None:
        return
    letter_width, line_height = [_LETTER_WIDTH * size, 2 * size] / _points_per_unit(ax)
    for text, (_, period) in zip(texts, periods.iterrows(), strict=True):
        x, half_width = period["x"], len(text) * letter_width / 2
        side = -1 if on_bars and period["estimate"] < 0 else 1
        height = (side * period[["estimate", "lower", "upper"]]).max()
        near = (spans["left"] < x + half_width) & (spans["right"] > x - half_width)
        for value in sorted(side * spans["height"][near]):
            if height < value < height + line_height:
                height = value
        _write(ax, text, x, side * height, side, fontsize=size, weight="bold", color=period["colour"])


def _usual_length(rows: pd.DataFrame) -> str | None:
    """The length of most of them, if there is one."""
    counts = rows["length"].value_counts()
    return next(iter(counts.index[counts > len(rows) / 2]), None)


def _write_reported(ax: Axes, spans: pd.DataFrame, periods: pd.DataFrame, text_of: Callable[[float], str]) -> None:
    """Write the spans whose length is not the periods'. One that is also unlike most spans says how long it is."""
    other = spans[spans["length"] != _usual_length(periods)]
    for is_usual, own in other.groupby(other["length"] == _usual_length(spans)):
        texts, room = _texts(own["value"], own["estimated"], text_of), own["days"]
        if not is_usual:
            texts = [f"{text}\n{length}" for text, length in zip(texts, own["length"], strict=True)]
            room = np.minimum(4 * room, 2 * np.diff(np.sort(own["x"])).min(initial=np.inf))
        size = _font_size(ax, texts, room)
        if size is None:
            continue
        for text, x, value in zip(texts, own["x"], own["height"], strict=True):
            # The periods' figures are outside the bars, so one that may be as high as a bar is written inside.
            is_far_out = abs(value) > 1.5 * periods["estimate"].abs().max()
            is_near_zero = abs(value) * _points_per_unit(ax)[1] < 3 * _FONT_SIZES[0]
            outside = -1 if value < 0 else 1
            best = outside if is_usual or is_far_out or is_near_zero else -outside
            # It goes on the first side where it touches no other text, if there is one.
            taken = [each.get_window_extent().padded(_CLEARANCE * ax.figure.dpi / 72) for each in ax.texts]
            for side in [best] if is_near_zero else [best, -best]:
                written = _write(ax, text, x, value, side, fontsize=size, color=GREY, bbox=_BACKING)
                if not written.get_window_extent().count_overlaps(taken):
                    break
                written.remove()
