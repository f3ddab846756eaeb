"""Each method takes the stain as far as the graph of centre lines, and is a `lines.Method`."""
