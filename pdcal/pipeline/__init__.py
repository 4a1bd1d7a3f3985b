"""Step 2: from a table that was read, through a method, to sums over the target periods."""
