"""What every method that sums R_L shares: the length, lambda, moments and propagation."""
