"""From a map of centre lines to a graph, and from the graph to one tree per neuron."""
