"""The regressors of an `Arima` as the user named them."""

from __future__ import annotations

from collections.abc import Mapping

import pandas as pd

from pdcal.core.problems import warn


def shown_regressors(given: object) -> list[str]:
    """Each word in quotes, and each of the user's own series by its name."""
    if isinstance(given, str):
        return [repr(given)]
    if isinstance(given, pd.DataFrame | Mapping):
        return [repr(item) if isinstance(item, str) else f"<{name}>" for name, item in given.items()]
    if isinstance(given, list | tuple):
        return [shown for item in given for shown in shown_regressors(item)]
    name = getattr(given, "name", None)
    return [] if given is None else [f"<{type(given).__name__ if name is None else name}>"]


def _words(given: object) -> list[str]:
    if isinstance(given, Mapping | list | tuple):
        items = given.values() if isinstance(given, Mapping) else given
        return [word for item in items for word in _words(item)]
    return [given.strip().lower()] if isinstance(given, str) else []


def warn_of_td(given: object) -> None:
    words = _words(given)
    if "td" in words and "leap_year" not in words:
        warn("td_without_leap_year")
