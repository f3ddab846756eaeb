"""Evidence in three dimensions: `optics` surveys a stack, and `tubes` reads it block by block."""
