"""`seasonal_pattern()`, which `learn_seasons.py` defines."""

from pdcal.patterns.learn_seasons import seasonal_pattern

__all__ = ["seasonal_pattern"]
