"""Indexes, columns and labels to `Spans`, with their checks, duplicates and conflicts."""
