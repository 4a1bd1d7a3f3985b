"""Temperatures, as they come, made into a daily mean for every day."""
