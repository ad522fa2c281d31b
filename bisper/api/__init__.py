"""The public functions, their results, and the choice of method."""
