"""Making a conversion add up: `identities=`, `totals=` and `round_to=`."""
