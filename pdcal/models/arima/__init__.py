"""Seasonal ARIMA models for series of mixed frequency (McElroy and Monsell)."""

from pdcal.models.arima.model import Arima

__all__ = ["Arima"]
