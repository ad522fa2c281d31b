"""What is computed from a factorization: matrices, groups, potentials, all edges, all nodes and sparsifiers."""
