"""The plots of a `TradingDay`."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from pdcal.plotting.axes import BLUE, GREY, ORANGE, finish, get_axes, legend_above_data, returned
from pdcal.plotting.dates import period_days

_DAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday", "Days before Easter")
_COLUMNS = 4
_MAIN_FREQUENCY, _SECOND_FREQUENCY = 0.348, 0.432
"""In cycles a month: where a weekly cycle shows in monthly totals."""
_Y_LABEL = "against the average day"


def _dates(months: Any) -> Any:
    return period_days(months, "start")


def coefficients(given: Any, values: pd.DataFrame, std_errors: pd.DataFrame, title: str) -> Any:
    axes = get_axes(given, values.shape[1], columns=_COLUMNS, height=2.6)
    shared = axes[0] is axes[1]
    dates = _dates(values.index)
    middle = values.to_numpy()
    half_width = 1.96 * std_errors.to_numpy()
    # The first filtered estimates are wild, and would flatten the rest.
    steady = half_width.max(axis=1) <= 3 * np.nanmedian(half_width)
    limit = 1.08 * float((np.abs(middle) + half_width)[steady].max(initial=1e-4))
    for day, ax in enumerate(axes):
        colour = f"C{day}" if shared else BLUE
        ax.plot(dates, middle[:, day], color=colour, label=_DAYS[day])
        low, high = middle[:, day] - half_width[:, day], middle[:, day] + half_width[:, day]
        ax.fill_between(dates, low, high, color=colour, alpha=0.08 if shared else 0.2, linewidth=0)
        ax.axhline(0, color=GREY, linewidth=0.6)
        ax.set_ylim(-limit, limit)
        if shared:
            finish(ax, title, _Y_LABEL, legend=True)
        else:
            starts_row = day % _COLUMNS == 0
            finish(ax, _DAYS[day], _Y_LABEL if starts_row else "", legend=False)
            ax.tick_params(axis="x", labelrotation=45)
    if given is None:
        axes[0].figure.suptitle(f"{title}, with 95% bands", parse_math=False)
    return returned(axes)


def adjusted(given: Any, before: pd.Series[float], after: pd.Series[float], outliers: Any, title: str) -> Any:
    ax = get_axes(given, 1)[0]
    dates = _dates(before.index)
    ax.plot(dates, before.to_numpy(), ".-", color=GREY, linewidth=0.5, markersize=4, zorder=3, label="series")
    ax.plot(dates, after.to_numpy(), color=BLUE, linewidth=1.4, alpha=0.7, label="adjusted")
    if len(outliers):
        ax.plot(_dates(outliers), before[outliers].to_numpy(), "o", color=ORANGE, zorder=4, label="outlier")
    finish(ax, title, "", legend=False)
    legend_above_data(ax)
    return ax


def spectrum(given: Any, before: pd.Series[float], after: pd.Series[float], title: str) -> Any:
    ax = get_axes(given, 1)[0]
    ax.plot(before.index, before.to_numpy(), color=GREY, label="before")
    ax.plot(after.index, after.to_numpy(), color=BLUE, label="after")
    ax.axvline(_MAIN_FREQUENCY, color=ORANGE, linestyle=":", label="trading-day frequencies")
    ax.axvline(_SECOND_FREQUENCY, color=ORANGE, linestyle=":")
    ax.set_xlabel("cycles a month")
    finish(ax, title, "spectral density of the irregular", legend=True)
    return ax
