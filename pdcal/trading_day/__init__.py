"""Weekday weights from a monthly flow (Dagum and Quenneville 1989)."""
