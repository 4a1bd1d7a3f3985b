"""Use against temperature: an energy signature."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from pdcal.core.arrays import Bools, Floats
from pdcal.plotting.axes import BLUE, GREY, ORANGE, finish, get_axes, readable_ticks, returned


class Signature(NamedTuple):
    """One meter. The first four have an entry for each bill, and use is by the day."""

    temperature: Floats
    use: Floats
    fitted: Floats
    estimated: Bools
    line_temperature: Floats
    line_use: Floats


def draw_signatures(given: Any, signatures: list[tuple[str, Signature]]) -> Any:
    axes = get_axes(given, len(signatures))
    shared = len(set(axes)) < len(axes)
    for ax, (title, own) in zip(axes, signatures, strict=True):
        # The space keeps matplotlib from hiding a name that starts with an underscore.
        label, colour = (f" {title}", None) if shared else ("a day at this temperature", BLUE)
        (line,) = ax.plot(own.line_temperature, own.line_use, color=colour, lw=1.4, label=label)
        marks = [
            (own.use, ~own.estimated, "bills", {"marker": "o", "ms": 4.5, "color": GREY}),
            (own.use, own.estimated, "estimated bills", {"marker": "o", "ms": 4.5, "color": ORANGE, "mfc": "none"}),
            # A bill has warm days and cold ones, so near a base the model's figure for it lies above the line.
            (
                own.fitted,
                np.ones_like(own.estimated),
                "the model, for each bill's days",
                {"marker": "+", "ms": 5, "color": BLUE},
            ),
        ]
        for values, chosen, name, look in marks:
            if chosen.any():
                look |= {"color": line.get_color(), "label": ""} if shared else {"label": name}
                ax.plot(own.temperature[chosen], values[chosen], ls="none", **look)  # type: ignore[arg-type]
        ax.set_xlabel("mean temperature")
        ax.set_ylim(bottom=min(ax.get_ylim()[0], 0), auto=None)
        readable_ticks(ax, 1e6)
        finish(ax, "" if shared else title, "use per day", legend=True)
    return returned(axes)
