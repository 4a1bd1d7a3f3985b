"""The warnings that the `holidays` package gives while it works out a year, recorded for one thread alone.

Some countries warn of years that they cover only in part. `warnings.catch_warnings` cannot collect these: it swaps
the filters of the whole process, so it takes other threads' warnings, and two at once leave the wrong filters behind.
Instead, the name `warnings` in such a country's module is bound to a stand-in, which passes every call on unless the
calling thread is recording.
"""

from __future__ import annotations

import sys
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

_MODULES = ("holidays.countries.", "holidays.financial.")
_recorded: ContextVar[list[str] | None] = ContextVar("recorded", default=None)


class _WarningsStandIn:
    def __getattr__(self, name: str) -> Any:
        return getattr(warnings, name)

    def warn(self, message: Any, category: Any = None, stacklevel: int = 1, *args: Any, **kwargs: Any) -> None:
        recorded = _recorded.get()
        if recorded is None:
            warnings.warn(message, category, stacklevel + 1, *args, **kwargs)
        elif category in (None, UserWarning):
            recorded.append(str(message))


@contextmanager
def record_warnings(classes: Iterable[type]) -> Iterator[list[str]]:
    """Silence the package's code behind these classes in this thread, and list the text of its UserWarnings."""
    for kind in classes:
        for base in kind.__mro__:
            if base.__module__.startswith(_MODULES):
                names = vars(sys.modules[base.__module__])
                if names.get("warnings") is warnings:
                    names["warnings"] = _WarningsStandIn()
    recorded: list[str] = []
    token = _recorded.set(recorded)
    try:
        yield recorded
    finally:
        _recorded.reset(token)
