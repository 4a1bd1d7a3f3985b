"""The root error and the root warning. Each has a `code` from `catalogue.py`."""

from __future__ import annotations

import inspect
import os
import warnings
from pathlib import Path

_PACKAGE = str(Path(__file__).parents[1]) + os.sep


class CalendarizeError(ValueError):
    """The input cannot be converted as it stands. The message names the cause and the cure.

    `code` is a stable name for the kind of problem, such as "overlap". It is "argument" where the call is at fault,
    and not the table.
    """

    def __init__(self, message: str, code: str = "argument") -> None:
        super().__init__(message)
        self.code = code


class MissingExtraError(CalendarizeError, ImportError):
    """An optional dependency is not installed."""

    def __init__(self, what: str, package: str = "", extra: str = "") -> None:
        cure = f" needs {package}. Install it, or install pdcal with its extra: pip install 'path/to/pdcal[{extra}]'."
        super().__init__(what + cure if package else what, "missing_extra")  # unpickling passes the whole message


class CalendarizeWarning(UserWarning):
    """The input was converted, but something in it was left out, or is unusual and was kept.

    A call gives one warning for all its problems, and `code` is that of the first one in the message.
    """

    def __init__(self, message: str, code: str = "") -> None:
        super().__init__(message)
        self.code = code


def warn_caller(warning: CalendarizeWarning) -> None:
    """Warn at the line of the user's code that called pdcal."""
    frame, level = inspect.currentframe(), 1
    while frame is not None and frame.f_code.co_filename.startswith(_PACKAGE):
        frame, level = frame.f_back, level + 1
    warnings.warn(warning, stacklevel=level)
