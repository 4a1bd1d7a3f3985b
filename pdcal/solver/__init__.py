"""Sum operators, and the sparse systems built on them. Nothing here knows of dates or of pandas."""
