"""One file for each estimator, all behind the interface in `base`."""
