"""`read_pattern`: from a file or its text to the pattern that was saved."""

from __future__ import annotations

import os

from pdcal.core.errors import CalendarizeError
from pdcal.patterns.base import Pattern
from pdcal.patterns.saved.document import from_text
from pdcal.patterns.saved.files import read_text
from pdcal.patterns.saved.savable import pattern_from


def read_pattern(path_or_text: str | os.PathLike[str]) -> Pattern:
    """Read a pattern that `to_json` saved, with this version of pdcal or an earlier one.

    A country's holidays come from the installed `holidays` package. You get a warning if they have changed since
    the pattern was saved.

    Parameters
    ----------
    path_or_text : str or path
        The file's name, or the JSON itself.

    Returns
    -------
    pattern
        Equal to the one that was saved.

    Examples
    --------
    >>> import pdcal
    >>> pdcal.read_pattern(pdcal.SeasonalPattern([90, 100, 100, 130]).to_json())
    SeasonalPattern([90, 100, 100, 130])
    """
    text, source = read_text(path_or_text)
    try:
        pattern: Pattern = pattern_from(from_text(text, source))
    except RecursionError as error:
        raise CalendarizeError(f"{source} is nested too deeply to be a pattern. Pass what to_json() wrote.") from error
    return pattern
