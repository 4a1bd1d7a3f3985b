"""What wraps any model: forecasts, the bound at 0, and moving windows."""
