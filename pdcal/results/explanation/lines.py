"""`Lines`: an explanation before it is labelled."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pdcal.core.arrays import Bools, Floats, Ints, is_run_start

NO_ROW = -1


class Lines(NamedTuple):
    """Flat arrays, in the table's numbers. Dates are days, and are `MISSING` in a line that adjusts the others."""

    series: Ints
    column: Ints
    period: Ints
    row: Ints
    start: Ints
    stop: Ints
    value: Floats
    days_inside: Ints
    amount: Floats
    prorata: Floats
    estimated: Bools
    note: NDArray[Any]

    @staticmethod
    def empty() -> Lines:
        ints, floats = np.empty(0, dtype=np.int64), np.empty(0)
        return Lines(
            series=ints,
            column=ints,
            period=ints,
            row=ints,
            start=ints,
            stop=ints,
            value=floats,
            days_inside=ints,
            amount=floats,
            prorata=floats,
            estimated=np.empty(0, dtype=bool),
            note=np.empty(0, dtype=object),
        )

    @property
    def opens_period(self) -> Bools:
        """Marks the first line of each estimate."""
        return is_run_start(self.series) | is_run_start(self.column) | is_run_start(self.period)

    def take(self, which: Ints | Bools) -> Lines:
        return Lines(*(field[which] for field in self))  # type: ignore[arg-type]
