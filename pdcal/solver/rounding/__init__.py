"""Rounding that keeps linear conditions. `controlled.py` is the way in."""
