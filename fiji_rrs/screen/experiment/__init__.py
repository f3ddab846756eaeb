"""The design of an experiment: which images are of which condition and culture, and what the replicates are."""
