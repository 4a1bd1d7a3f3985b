"""The records that all layers exchange: ranges, spans, kinds, errors, limits and problems."""
