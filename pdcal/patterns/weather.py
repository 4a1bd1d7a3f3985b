"""The units of temperature, which `temperature.py` defines."""

from pdcal.patterns.temperature import CELSIUS, FAHRENHEIT, Unit, unit_of

__all__ = ["CELSIUS", "FAHRENHEIT", "Unit", "unit_of"]
