"""Draw results as pictures and plots."""
