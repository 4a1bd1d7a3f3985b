"""One estimator to a file or folder, each behind the interface in `base` and `posterior`."""
