"""Which rows count: vintages, repeats and overlaps are settled here, once, before a model sees them."""
