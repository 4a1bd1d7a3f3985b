"""Weights on a grid: how a figure moves within its span."""
