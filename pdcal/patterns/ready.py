"""The ready seasons: monthly factors that come with pdcal. The head of `ready.csv` credits their sources."""

from __future__ import annotations

import csv
from functools import cache
from importlib import resources

from pdcal.core.arguments import near_matches
from pdcal.core.errors import CalendarizeError


@cache
def _seasons() -> dict[str, tuple[float, ...]]:
    text = resources.files("pdcal.patterns").joinpath("ready.csv").read_text(encoding="utf-8")
    _heading, *rows = csv.reader(line for line in text.splitlines() if not line.startswith("#"))
    return {name: tuple(map(float, factors)) for name, *factors in rows}


def ready_names() -> list[str]:
    return list(_seasons())


def ready_factors(name: object) -> tuple[float, ...]:
    wanted = " ".join(str(name).casefold().split())
    for known, factors in _seasons().items():
        if known.casefold() == wanted:
            return factors
    # Names that hold all the words are nearer than those that only share the long beginning.
    with_the_words = [known for known in _seasons() if all(word in known.casefold() for word in wanted.split())]
    raise CalendarizeError(
        f"name={name!r} is not a ready season. {near_matches(name, with_the_words or _seasons())} "
        "SeasonalPattern.names() lists them all."
    )
