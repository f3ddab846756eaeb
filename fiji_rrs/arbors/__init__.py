"""From the graph to trees: who owns each edge, how surely, and the segments that follow."""
