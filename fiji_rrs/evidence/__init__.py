"""How neurite-like each pixel is."""
