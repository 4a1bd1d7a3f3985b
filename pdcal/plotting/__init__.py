"""Pictures of labelled results. This is the only way to matplotlib, which is optional."""
