"""Which rows count: vintages, repeats and overlaps are resolved here, once, before a model sees them."""
