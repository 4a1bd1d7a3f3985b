"""The arguments of `trading_day`, which `run.py` reads."""

from pdcal.trading_day.run import ModelName, OutliersLike, read_options

__all__ = ["ModelName", "OutliersLike", "read_options"]
