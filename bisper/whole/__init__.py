"""Every edge, every node and the whole graph, from one preparation."""
