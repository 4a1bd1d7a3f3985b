"""Dates, frequencies, fiscal calendars and targets as day numbers. Day 0 is 1 January 1970."""
