"""How far each value may be altered: `alterability=` and `relative_error=`."""

from __future__ import annotations

import numbers
from typing import NamedTuple

import numpy as np

from pdcal.core.arrays import Bools, Floats, Ints
from pdcal.core.errors import CalendarizeError
from pdcal.core.problems import Problem, Reason
from pdcal.reading.source import Source
from pdcal.reading.values import to_floats


class Alterability(NamedTuple):
    amount: Floats
    """For each row. 0 binds its value."""
    argument: str

    @property
    def is_relative(self) -> bool:
        """Whether the errors are true ones, in the data's units, and not multiples of the model's own noise."""
        return self.argument == "relative_error"

    def variance(self, rows: Ints, values: Floats) -> Floats:
        amount = self.amount[rows]
        return (amount * values) ** 2 if self.is_relative else amount * np.abs(values)

    def invalid_rows(self, filled: Bools) -> Problem:
        valid = (self.amount >= 0) & np.isfinite(self.amount)
        template = "{argument} is missing or negative. Use 0 to bind the value, or a number above 0."
        return Problem(Reason(template, argument=self.argument), (filled & ~valid).nonzero()[0])


def _read(source: Source, given: object, argument: str) -> Alterability | None:
    if given is None:
        return None
    if isinstance(given, numbers.Real):
        if not 0 <= float(given) < np.inf:
            raise CalendarizeError(f"{argument}={given!r} must be 0, which binds the values, or above.")
        return Alterability(np.full(len(source), float(given)), argument) if given else None
    return Alterability(to_floats(source.get(given, argument), argument), argument)


def read_alterability(source: Source, alterability: object, relative_error: object) -> Alterability | None:
    absolute, relative = _read(source, alterability, "alterability"), _read(source, relative_error, "relative_error")
    if absolute is not None and relative is not None:
        raise CalendarizeError("alterability= and relative_error= say the same thing twice. Pass one of them.")
    return absolute or relative
