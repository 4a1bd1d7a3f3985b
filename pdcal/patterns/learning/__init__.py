"""Patterns learned from history, or from peers."""
