"""Settings and classifiers fitted to a user's own images."""
