"""pandas objects to `Rows`: one long table of figures, as they are written. `read.py` is the way in."""
