"""From rows of edges to a Graph, in memory that follows the nodes: the edges stream through scratch files."""
