"""The views that have axes of their own: ratios to an indicator, use against temperature, and revisions."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd

from pdcal.core.arrays import Bools, Floats
from pdcal.core.errors import CalendarizeError
from pdcal.plotting.axes import (
    BLUE,
    GREY,
    ORANGE,
    finish,
    get_axes,
    legend_above_data,
    period_days,
    readable_ticks,
    returned,
    series_label,
)
from pdcal.plotting.picture import DAY, DateRange, step_name

if TYPE_CHECKING:
    from matplotlib.axes import Axes


_AXES_FOR_A_SERIES = 3
_GAP_DECIMALS = 10
"""Where two growth rates are equal, the error of floats would otherwise fill the axis."""
_PATTERN_LOOK: dict[str, Any] = {"color": ORANGE, "lw": 1.1, "ls": "--"}
_RESULT_LOOK: dict[str, Any] = {"color": BLUE, "lw": 1.3}


class Ratios(NamedTuple):
    """One column of one series."""

    title: str
    steps: pd.DataFrame | None
    """Its rows of `benchmark_ratios()`, or None if it has no result."""
    day: str | None
    """For a stock, whether it is taken on the "first" or the "last" day of a step."""


def draw_ratios(given: Any, series: list[Ratios], dates: DateRange) -> Any:
    """One series has its three axes one above the other. Several have a row of three each."""
    count, alone = _AXES_FOR_A_SERIES * len(series), len(series) == 1
    if given is not None and np.size(np.asarray(given, dtype=object)) < count:
        raise CalendarizeError(
            f"view='ratios' takes three axes for each series, so ax must have {count}. Pass as many, or leave ax out."
        )
    _require_something_in(dates, series)
    axes = get_axes(given, count, columns=1 if alone else _AXES_FOR_A_SERIES, height=2.4)
    for number, own in enumerate(series):
        own_axes = axes[_AXES_FOR_A_SERIES * number : _AXES_FOR_A_SERIES * (number + 1)]
        labels = _draw_series(own_axes, own, dates)
        for ax, label in zip(own_axes, labels, strict=True):
            finish(ax, own.title if ax is own_axes[0] or not alone else "", label, legend=False)
            legend_above_data(ax)
            readable_ticks(ax, from_size=1e6)
    return returned(axes)


def _first_and_last_days(steps: pd.DataFrame) -> tuple[Any, Any]:
    periods = pd.PeriodIndex(steps.index)
    return period_days(periods, "start"), period_days(periods, "end")


def _require_something_in(dates: DateRange, series: list[Ratios]) -> None:
    days = [_first_and_last_days(own.steps) for own in series if own.steps is not None]
    if not any(dates.touches(first, last).any() for first, last in days):
        earliest = min(first[0] for first, _ in days)
        latest = max(last[-1] for _, last in days)
        raise CalendarizeError(
            f"start= and end= leave nothing to draw. Choose dates from {earliest.astype('M8[D]')} to "
            f"{latest.astype('M8[D]')}."
        )


def _draw_series(axes: list[Axes], ratios: Ratios, dates: DateRange) -> list[str]:
    """Draw the levels, the ratios and the gap in growth, and return the labels of their y axes."""
    if ratios.steps is None:
        return [""] * _AXES_FOR_A_SERIES
    first, last = _first_and_last_days(ratios.steps)
    shown = dates.touches(first, last)
    middle = first + (last + DAY - first) / 2
    when = {"first": first, "last": last, None: middle}[ratios.day][shown]
    steps = ratios.steps[shown]
    growth = _growth(ratios.steps[["pattern", "result"]])[shown]
    levels_ax, ratio_ax, growth_ax = axes

    factor = _factor_to_compare(ratios.steps)
    name = "pattern" if factor == 1 else f"pattern \N{MULTIPLICATION SIGN} {factor:,g}"
    levels_ax.plot(when, factor * steps["pattern"].to_numpy(), label=name, **_PATTERN_LOOK)
    levels_ax.plot(when, steps["result"].to_numpy(), label="result", **_RESULT_LOOK)

    ratio_ax.plot(when, steps["ratio"].to_numpy(), label="by step", **_RESULT_LOOK)
    span_ratio = steps["span_ratio"].to_numpy()
    if ratios.day is not None:
        ratio_ax.plot(when, span_ratio, "o", color=GREY, ms=5, label="reported")
    else:  # one line, broken by a NaN after each step
        edges = np.column_stack([first, last + DAY, last + DAY])[shown].ravel()
        heights = np.column_stack([span_ratio, span_ratio, np.full(len(steps), np.nan)]).ravel()
        ratio_ax.plot(edges, heights, color=GREY, lw=3, solid_capstyle="butt", zorder=1, label="by span")
    ratio_ax.ticklabel_format(axis="y", useOffset=False)

    step = step_name(pd.PeriodIndex(steps.index))
    gap = (growth["result"] - growth["pattern"]).round(_GAP_DECIMALS).to_numpy()
    growth_ax.plot(when, gap, label=f"result less pattern, {step} on {step}", **_RESULT_LOOK)
    growth_ax.axhline(0, color=GREY, lw=0.6)
    if shown.any():
        for ax in axes:
            ax.set_xlim(first[shown][0], last[shown][-1] + DAY)
    return ["level" if ratios.day else f"value for the {step}", "result / pattern", "growth gap, % points"]


def _growth(levels: pd.DataFrame) -> pd.DataFrame:
    """In percent. There is none from 0, or from one sign to the other."""
    before = levels.shift()
    factor = levels / before.where(before != 0)
    return 100 * (factor.where(factor >= 0) - 1)


def _factor_to_compare(steps: pd.DataFrame) -> float:
    """1 for a pattern near the result's size. Another, such as an index, must be scaled to share an axis with it."""
    result = steps["result"].abs().sum()
    pattern = steps["pattern"].abs().sum()
    if result == 0 or pattern == 0 or 0.5 <= result / pattern <= 2:
        return 1.0
    return float(f"{result / pattern:.3g}")


class Signature(NamedTuple):
    """One meter. The first four have an entry for each bill, and use is by the day."""

    temperature: Floats
    use: Floats
    fitted: Floats
    estimated: Bools
    line_temperature: Floats
    line_use: Floats
    temperature_unit: str
    column: str
    """The name of what is used, such as "kwh"."""


_SYMBOLS = {"Celsius": "\N{DEGREE SIGN}C", "Fahrenheit": "\N{DEGREE SIGN}F", "kelvin": "K"}


def _axis_labels(signatures: list[Signature]) -> tuple[str, str]:
    """For the x and y axes that some meters share."""
    units = dict.fromkeys(_SYMBOLS[own.temperature_unit] for own in signatures)
    columns = dict.fromkeys(own.column for own in signatures)
    return f"mean temperature ({' or '.join(units)})", f"{' or '.join(columns)} per day"


def draw_signatures(given: Any, signatures: list[tuple[str, Signature]]) -> Any:
    axes = get_axes(given, len(signatures))
    shared = len(set(axes)) < len(axes)
    for ax, (title, own) in zip(axes, signatures, strict=True):
        label, colour = (series_label(title), None) if shared else ("a day at this temperature", BLUE)
        (line,) = ax.plot(own.line_temperature, own.line_use, color=colour, lw=1.4, label=label)
        every_bill = np.ones_like(own.estimated)
        marks = [
            (own.use, ~own.estimated, "bills", {"marker": "o", "ms": 4.5, "color": GREY}),
            (own.use, own.estimated, "estimated bills", {"marker": "o", "ms": 4.5, "color": ORANGE, "mfc": "none"}),
            # A bill has warm days and cold ones, so near a base the model's figure for it lies above the line.
            (own.fitted, every_bill, "the model, for each bill's days", {"marker": "+", "ms": 5, "color": BLUE}),
        ]
        for values, chosen, name, look in marks:
            if chosen.any():
                look |= {"color": line.get_color(), "label": ""} if shared else {"label": name}
                ax.plot(own.temperature[chosen], values[chosen], ls="none", **look)  # type: ignore[arg-type]
        xlabel, ylabel = _axis_labels([each for _, each in signatures] if shared else [own])
        ax.set_xlabel(xlabel)
        ax.set_ylim(bottom=min(ax.get_ylim()[0], 0), auto=None)
        readable_ticks(ax, from_size=1e6)
        finish(ax, "" if shared else title, ylabel, legend=True)
    return returned(axes)


def draw_revisions(ax: Axes, history: pd.DataFrame, periods: int, name: str | None) -> str:
    """Draw a line for each of the latest periods, and return the label of the y axis."""
    history = history.dropna(how="all").tail(periods)
    stages = history.columns
    when = period_days(stages, "end") if isinstance(stages, pd.PeriodIndex) else stages.to_numpy()
    for period, estimates in zip(history.index, history.to_numpy(), strict=True):
        text = f"{period.left:%Y-%m-%d} to {period.right:%Y-%m-%d}" if isinstance(period, pd.Interval) else str(period)
        label = text if name is None else series_label(f"{name}, {text}")
        ax.plot(when, estimates, marker="o", ms=3.5, lw=1.2, label=label)
    ax.set_xlabel("data up to")
    return "estimate"
