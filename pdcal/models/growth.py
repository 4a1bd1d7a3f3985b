"""The least squared change in log(result / pattern)."""

from __future__ import annotations

from dataclasses import dataclass

from pdcal.core.arrays import Floats
from pdcal.models.logarithmic import LogDenton


@dataclass(frozen=True)
class Growth(LogDenton):
    """The true minimum, of which the logarithmic variant is an approximation.

    The two differ only in how a span's multiplier acts on its cells: evenly there, and here in proportion to the
    result. With that, each round of the shared iteration is a Gauss-Newton step.
    """

    _name = "growth"

    def _spread(self, result: Floats) -> Floats | None:
        """None is least squares' own spread, in proportion to the result."""
        return None
