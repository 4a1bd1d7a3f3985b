"""Getting axes from matplotlib, which is optional, and writing numbers and users' text on them."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
import pandas as pd

from pdcal.core.arrays import Floats
from pdcal.core.errors import CalendarizeError, MissingExtraError

if TYPE_CHECKING:
    from matplotlib.axes import Axes


BLUE, PALE_BLUE, ORANGE, GREY = "#1f66a8", "#62a0d4", "#d9640a", "#555555"


def get_axes(given: Any, count: int, columns: int | None = None, height: float = 3.4) -> list[Axes]:
    """Axes for each of `count` panels: new ones, or those given."""
    try:
        import matplotlib.pyplot as plt
        from matplotlib.axes import Axes
    except ImportError as error:
        raise MissingExtraError("a plot", "matplotlib", "plot") from error
    if given is not None:
        axes = list(np.asarray(given, dtype=object).flat)
        if not all(isinstance(ax, Axes) for ax in axes):
            raise CalendarizeError(f"ax={given!r} is not matplotlib axes. Pass the plot's other arguments by name.")
        if len(axes) < count and len(axes) != 1:
            raise CalendarizeError(f"ax has {len(axes)} axes for {count} panels. Pass one, or one for each.")
        return axes * count if len(axes) == 1 else axes[:count]
    across = columns or (1 if count <= 3 else 2)
    down = math.ceil(count / across)
    size = (9 if across == 1 else 12, 1 + height * down)
    _, panels = plt.subplots(down, across, figsize=size, squeeze=False, layout="constrained")
    for spare in panels.flat[count:]:
        spare.remove()
    return list(panels.flat[:count])


def series_label(name: object) -> str:
    """A series' name for a legend. The space keeps matplotlib from hiding one that starts with an underscore."""
    return f" {name}"


def finish(ax: Axes, title: str, ylabel: str, legend: bool) -> None:
    """Give axes their title, label and legend, and the look that all of pdcal's plots share."""
    from matplotlib import dates as mdates

    ax.set_title(title, loc="center", parse_math=False)
    ax.set_ylabel(ylabel, parse_math=False)
    ax.spines[["top", "right"]].set_visible(False)
    if isinstance(ax.xaxis.get_major_locator(), mdates.DateLocator):
        locator = mdates.AutoDateLocator(minticks=3, maxticks=9)  # type: ignore[no-untyped-call]
        ax.xaxis.set_major_locator(locator)
        ax.xaxis.set_major_formatter(mdates.ConciseDateFormatter(locator, show_offset=False))  # type: ignore[no-untyped-call]
    if legend and ax.get_legend_handles_labels()[0]:
        for text in ax.legend(fontsize="small", framealpha=0.8).get_texts():
            text.set_parse_math(False)


def lay_out(ax: Axes) -> None:
    """Give a figure's axes nearly their final size, so that text can be measured against them."""
    figure = ax.figure.figure
    if engine := figure.get_layout_engine():
        engine.execute(figure)


def legend_above_data(ax: Axes) -> None:
    """A legend across the top, with each label once. The y axis is lengthened so that the data end below it."""
    entries: dict[str, Any] = {}
    for handle, label in zip(*ax.get_legend_handles_labels(), strict=True):
        entries.setdefault(label, handle)
    if not entries:
        return
    # The results come first, whether under a `series_label` or as "calendarized".
    labels = sorted(entries, key=lambda label: not label.startswith((" ", "calendarized")))
    box = ax.get_window_extent()
    for columns in range(min(len(labels), 4), 0, -1):
        legend = ax.legend(
            [entries[label] for label in labels],
            labels,
            ncols=columns,
            columnspacing=1,
            handlelength=1.6,
            loc="upper left",
            fontsize=8,
            frameon=False,
            borderaxespad=0.2,
        )
        for text in legend.get_texts():
            text.set_parse_math(False)
        size = legend.get_window_extent()
        if size.width <= 0.88 * box.width:  # the layout may yet narrow the axes for their labels
            break
    legend.set_in_layout(False)
    low, high = ax.get_ylim()
    legend_share = min(size.height / box.height + 0.02, 0.6)
    ax.set_ylim(low, low + (high - low) / (1 - legend_share), auto=None)


def readable_ticks(ax: Axes, from_size: float, is_percent: bool = False) -> None:
    """Write 1.2bn and not 1.2 under 1e9, on a y axis that reaches a size, and 15% for percentages."""
    had_percent = getattr(ax.yaxis.get_major_formatter(), "func", None) is percent_tick_text  # from an earlier plot
    if is_percent:
        ax.yaxis.set_major_formatter(percent_tick_text)
    elif had_percent or np.abs(ax.get_ylim()).max() >= from_size:
        ax.yaxis.set_major_formatter(tick_text)


def returned(axes: list[Axes]) -> Any:
    """One Axes, or an array of several, as pandas' own plots give."""
    distinct = list(dict.fromkeys(axes))
    return distinct[0] if len(distinct) == 1 else np.array(distinct, dtype=object)


def period_days(periods: pd.PeriodIndex, how: Literal["start", "end"]) -> Any:
    """Each period's first or last day, in seconds, which reach years that nanoseconds do not."""
    return periods.asfreq("D", how).asi8.astype("M8[D]").astype("M8[s]")  # type: ignore[attr-defined, arg-type]


_SCALES = [(1e12, "tn"), (1e9, "bn"), (1e6, "m")]
_DAYS_IN_A_MONTH = 365.25 / 12


def _scale(value: float) -> tuple[float, str]:
    """What to divide a value by, and the suffix that says so."""
    return next(((size, suffix) for size, suffix in _SCALES if abs(value) >= size), (1.0, ""))


def tick_text(value: float, _position: object = None) -> str:
    """For an axis that reaches the thousands, with every digit that tells one tick from the next."""
    value = round(value, 6)
    size, suffix = _scale(value)
    return f"{value / size:z,.12g}{suffix}".replace("-", "\N{MINUS SIGN}")


def percent_tick_text(value: float, _position: object = None) -> str:
    return f"{tick_text(100 * value)}%"


def number_format(main: Floats, others: Floats, is_percent: bool = False) -> Callable[[float], str]:
    """How all the values on one chart are written, with three digits or more for the usual size of the `main` ones.

    So 383.3bn, 12,345 or 0.431. A last decimal is left off if it is 0 in all of them and in the `others`.
    """
    values = np.append(main, others)
    sizes = np.abs(main if main.any() else values if values.any() else np.ones(1))
    usual = max(np.median(sizes), sizes.max() / 1000)
    divisor, suffix = (0.01, "%") if is_percent else _scale(usual)
    decimals = max(2 - math.floor(math.log10(usual / divisor)), 1 if sizes.max() / divisor < 1000 else 0)
    while decimals and (np.round(values / divisor * 10.0**decimals) % 10 == 0).all():
        decimals -= 1
    return lambda value: f"{value / divisor:z,.{decimals}f}{suffix}".replace("-", "\N{MINUS SIGN}")


def length_text(days: float) -> str:
    """In months if it is within a tenth of them and at most ten days off, so that 13 and 14 weeks are both 3 months."""
    months = round(days / _DAYS_IN_A_MONTH)
    if months and abs(days - months * _DAYS_IN_A_MONTH) <= min(0.1 * months * _DAYS_IN_A_MONTH, 10):
        count, unit = months, "month"
    else:
        count, unit = (round(days / 7), "week") if days % 7 == 0 else (round(days), "day")
    return f"{count} {unit}{'' if count == 1 else 's'}"


_MOST_GROUPS_IN_LEGEND = 12


def draw_daily_weights(given: Any, weights: pd.Series[float]) -> Axes:
    (ax,) = get_axes(given, 1)
    ax.plot(weights, drawstyle="steps-mid", lw=1, color=BLUE)
    ax.set_ylim(bottom=min(0, weights.min()))
    finish(ax, "Daily pattern", "weight", legend=False)
    return ax


def draw_factors(given: Any, names: Sequence[str], factors: Sequence[float]) -> Axes:
    (ax,) = get_axes(given, 1)
    ax.bar(names, factors, color=BLUE)
    ax.axhline(float(np.mean(factors)), color=GREY, lw=0.8, ls="--")
    finish(ax, "Seasonal pattern", "factor", legend=False)
    return ax


def draw_factors_by_group(given: Any, factors: pd.DataFrame) -> Axes:
    """`factors` has a row for each group, and a column for each month."""
    (ax,) = get_axes(given, 1)
    for group, own in factors.iterrows():
        ax.plot(own, marker="o", ms=3, label=series_label(group))
    finish(ax, "Seasonal patterns", "factor", legend=len(factors) <= _MOST_GROUPS_IN_LEGEND)
    return ax
