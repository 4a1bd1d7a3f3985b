"""The one progress bar, which counts series."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from pdcal.core.errors import MissingExtraError

_SECONDS_UNTIL_SHOWN = 3


@contextmanager
def progress_bar(series: int, wanted: bool | None) -> Iterator[Callable[[int], object]]:
    """Yields a function to call with each lot's number of series.

    By default a bar appears in a terminal or a notebook once the work has taken a few seconds, if tqdm is installed.
    """
    is_watched = "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
    if wanted or (wanted is None and is_watched and series > 1):
        try:
            from tqdm import tqdm
        except ImportError as cause:
            if wanted:
                raise MissingExtraError("progress=True", "tqdm", "progress") from cause
        else:
            with tqdm(
                total=series, unit=" series", leave=bool(wanted), delay=0 if wanted else _SECONDS_UNTIL_SHOWN
            ) as bar:
                yield bar.update
            return
    yield int
