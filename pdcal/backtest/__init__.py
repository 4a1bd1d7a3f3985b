"""`backtest()`: hide some of the data's own figures, estimate them with each method, and compare."""
