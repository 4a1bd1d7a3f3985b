"""Tables whose periods run across the columns."""

from pdcal.reading.wide.detection import is_wide
from pdcal.reading.wide.long_form import as_long

__all__ = ["as_long", "is_wide"]
