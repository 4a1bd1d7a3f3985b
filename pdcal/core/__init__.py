"""What all layers share: ranges, spans, kinds, limits, and the catalogue of problems."""
