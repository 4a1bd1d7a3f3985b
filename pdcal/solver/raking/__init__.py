"""Raking: the least change that makes values meet linear conditions. `values.py` is the way in."""
