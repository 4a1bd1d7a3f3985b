"""A structural model: trend, season and noise, learned from the spans. docs/papers.md describes it."""

from pdcal.models.structural.posterior import Structural

__all__ = ["Structural"]
