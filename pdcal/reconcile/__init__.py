"""Making figures add up: `identities=`, `totals=`, the sums that are found, and `round_to=`."""
