"""`window=` and `linked=`, which Denton's method and its logarithmic variant share."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from pdcal.core.arguments import require_count
from pdcal.core.errors import CalendarizeError
from pdcal.models.base import Feature, Plan, Window

_UNLINKED_WINDOW = 4
"""Statistics Canada's choice: four fiscal years within five calendar years, and likewise for quarters."""
_CURE = "Leave linked out: window= alone also makes figures final."
_REFUSALS: dict[Feature, str] = {
    "totals": f"identities= and totals= keep every reported total, and linked=False does not. {_CURE}",
    "per": f"per= divides one total by another, and linked=False keeps neither. {_CURE}",
}


def check_window(window: int | None, linked: bool) -> None:
    if window is not None:
        require_count("window", window, 3)
    if not isinstance(linked, bool | np.bool_):
        raise CalendarizeError(f"linked={linked!r} must be True, or False to estimate each moving window on its own.")


def with_window(plan: Plan, window: int | None, linked: bool, links: int) -> Plan:
    """`links` is how many cells it takes to carry the model's path on."""
    if not linked:
        return replace(plan, window=Window(window or _UNLINKED_WINDOW, links=0), refusals=_REFUSALS)
    return plan if window is None else replace(plan, window=Window(window, links))
