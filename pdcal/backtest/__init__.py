"""`backtest()`: hide some of the data's own spans, estimate them with each method, and compare."""
