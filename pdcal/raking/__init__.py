"""`pdcal.rake`: a table, changed as little as possible so that it adds up."""
