"""Stored results in memory, and as tables."""
