"""Step 2 of a call: read the options, plan the work, and run it. It knows no model by name."""
