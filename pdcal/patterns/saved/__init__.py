"""The saved form of patterns: versioned JSON, which docs/saving.md describes."""
