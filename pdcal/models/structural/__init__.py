"""A structural model: trend, season and noise, learned from the spans. docs/mathematics.md describes it."""
