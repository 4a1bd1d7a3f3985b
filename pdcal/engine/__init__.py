"""Resolved spans to estimates: the options, the batches, and each batch's fit. It knows no model by name."""
