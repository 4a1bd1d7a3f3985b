"""The root error and warning."""

from __future__ import annotations

import inspect
import os
import warnings
from pathlib import Path

_PACKAGE = str(Path(__file__).parents[1]) + os.sep


class CalendarizeError(ValueError):
    """The input cannot be converted as it stands. The message names the cause and the cure."""


class MissingExtraError(CalendarizeError, ImportError):
    """An optional dependency is not installed."""

    def __init__(self, what: str, package: str = "", extra: str = "") -> None:
        cure = f" needs {package}. Install it, or install pdcal with its extra: pip install 'path/to/pdcal[{extra}]'."
        super().__init__(what + cure if package else what)  # unpickling passes the whole message


class CalendarizeWarning(UserWarning):
    """The input was converted, but something in it was left out, changed or read in one of two ways."""


def warn(message: str) -> None:
    """Warn at the line of the user's code that called pdcal."""
    frame, level = inspect.currentframe(), 1
    while frame is not None and frame.f_code.co_filename.startswith(_PACKAGE):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, CalendarizeWarning, stacklevel=level)
