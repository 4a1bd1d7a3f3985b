"""Checks of plain arguments, and the advice that their errors give."""

from __future__ import annotations

import difflib
import functools
import math
import numbers
import re
from collections.abc import Callable, Iterable, Mapping
from typing import Any, ParamSpec, TypeVar

import numpy as np

from pdcal.core.errors import CalendarizeError

T = TypeVar("T")


@functools.singledispatch
def as_indexed(given: Any) -> Any:
    """An argument that holds dated figures, as pandas has them. `pdcal.polars` registers its own frames here."""
    require_accessor(given)
    return given


def type_name(given: object) -> str:
    """Such as "list". Another library's frame goes by that too, as in "Polars DataFrame"."""
    library = type(given).__module__.partition(".")[0]
    return f"{library.title()} " * (library in ("polars", "dask")) + type(given).__name__


def require_accessor(given: object) -> None:
    name = type_name(given)
    if name in ("Polars DataFrame", "Polars LazyFrame", "Dask DataFrame") and not hasattr(given, "calendarize"):
        raise CalendarizeError(f"this is a {name}. Run `import pdcal.{name.split()[0].lower()}` first.")


def near_matches(word: object, known: Iterable[object]) -> str:
    """A sentence that offers the known names closest to a mistyped one, or else the first few."""
    names = {str(name).casefold(): name for name in known}
    typed = str(word).casefold().strip()
    close = difflib.get_close_matches(typed, names, n=4, cutoff=0.6)
    close += [name for name in names if len(typed) > 2 and typed in name and name not in close][:4]
    if close:
        return f"Did you mean {' or '.join(repr(names[name]) for name in close)}?"
    shown = ", ".join(repr(name) for name in list(names.values())[:12])
    return f"Choose from {shown}{', ...' if len(names) > 12 else '.'}" if names else "There are none."


def one_of(argument: str, value: T, allowed: Iterable[str]) -> T:
    """Return `value` if it is one of the allowed words."""
    words = list(allowed)
    if not isinstance(value, str) or value not in words:
        raise CalendarizeError(f"{argument}={value!r} is not known. Use one of {', '.join(map(repr, words))}.")
    return value


def is_number(value: object) -> bool:
    return isinstance(value, numbers.Real) and not isinstance(value, bool) and math.isfinite(value)


def require_number(argument: str, value: Any, least: float, most: float, hint: str = "") -> float:
    if not is_number(value) or not least <= value <= most:
        raise CalendarizeError(f"{argument}={value!r} must be a number from {least:g} to {most:g}. {hint}".strip())
    return float(value)


def require_flag(argument: str, value: object) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise CalendarizeError(f"{argument}={value!r} must be True or False.")
    return bool(value)


def require_count(argument: str, value: object, least: int, most: int = 10_000) -> int:
    if not isinstance(value, numbers.Integral) or isinstance(value, bool) or not least <= int(value) <= most:
        raise CalendarizeError(f"{argument}={value!r} must be a whole number from {least} to {most:,}.")
    return int(value)


def whole_number(value: Any) -> int | None:
    """A whole number, from one of any type or from its digits."""
    if isinstance(value, str):
        return int(value) if re.fullmatch(r"\s*[0-9]{1,18}\s*", value) else None
    is_real = isinstance(value, numbers.Real) and not isinstance(value, bool)
    return int(value) if is_real and abs(value) < 2**63 and value % 1 == 0 else None


Arguments = ParamSpec("Arguments")
Returned = TypeVar("Returned")


def with_cures(cures: Mapping[str, str]) -> Callable[[Callable[Arguments, Returned]], Callable[Arguments, Returned]]:
    """Make a function raise Python's own TypeError for each of these keywords, followed by its cure."""

    def decorate(function: Callable[Arguments, Returned]) -> Callable[Arguments, Returned]:
        @functools.wraps(function)
        def checked(*args: Arguments.args, **keywords: Arguments.kwargs) -> Returned:
            for name in keywords:
                if name in cures:
                    raise TypeError(f"{function.__name__}() got an unexpected keyword argument {name!r}. {cures[name]}")
            return function(*args, **keywords)

        return checked

    return decorate
