"""Holidays, from the `holidays` package or from the user's own dates. The package is imported on first use."""
