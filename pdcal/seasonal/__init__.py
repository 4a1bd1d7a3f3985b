"""Seasonal and trading-day estimation, on arrays."""
