"""Seasonal adjustment of series of mixed frequency (McElroy and Monsell)."""
