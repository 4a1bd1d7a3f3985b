"""Seasonal ARIMA models for series of mixed frequency (McElroy and Monsell)."""
