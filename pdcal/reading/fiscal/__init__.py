"""Time that is written as fiscal labels or numbers, and the calendars that give it days."""
