"""Readers of financial statements, as the SEC and yfinance give them."""
