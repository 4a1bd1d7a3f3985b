"""Labels, tables, summaries and plots, put on last."""
