"""Preconditioned conjugate gradients on the core that elimination leaves."""
