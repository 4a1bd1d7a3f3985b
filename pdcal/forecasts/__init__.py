"""Everything that `forecast=` takes. Each gives extra spans beyond the reported ones, but for the seasonal term."""
