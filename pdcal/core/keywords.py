"""Keywords that other programs take and pdcal does not, each with what to write here."""

from __future__ import annotations

import functools
from collections.abc import Callable, Mapping
from typing import ParamSpec, TypeVar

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
