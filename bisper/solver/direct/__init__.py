"""Gaussian elimination without subtraction: sparse star-mesh steps, dense fronts, and solves with the factor."""
