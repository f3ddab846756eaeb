"""Centre lines as one graph in flat arrays: built from the map of a tracer, tidied, and joined to the somata."""
