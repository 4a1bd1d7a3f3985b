"""Use against temperature: an energy signature."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from pdcal.core.arrays import Bools, Floats
from pdcal.plotting.axes import BLUE, GREY, ORANGE, finish, get_axes, readable_ticks, returned, series_label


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
