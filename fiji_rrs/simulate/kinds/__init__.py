"""Random recipes, one function for each kind of image. Their counts are for a field of 256 × 256."""
