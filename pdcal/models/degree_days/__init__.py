"""Base load, heating and cooling, fitted to each meter's bills."""
