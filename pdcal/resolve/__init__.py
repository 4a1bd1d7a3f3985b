"""`Rows` to independent `Spans`: vintages, ledgers, fees and registers end here. `resolve.py` is the way in."""
