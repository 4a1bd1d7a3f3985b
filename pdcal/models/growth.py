"""The least squared change in log(result / pattern)."""

from __future__ import annotations

from dataclasses import dataclass

from pdcal.models.logarithmic import LogDenton


@dataclass(frozen=True)
class Growth(LogDenton):
    """The true minimum, of which the logarithmic variant is an approximation.

    The two differ only in how a span's multiplier acts on its cells: evenly there, and here in proportion to the
    result. With that, each round of the shared iteration is a Gauss-Newton step.
    """

    _name = "growth"
    _least_squares = True
