"""NeurphologyJ (Ho et al. 2011), pixel for pixel as ImageJ runs it."""
