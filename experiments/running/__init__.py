"""Measuring cells, here or on workers and launchers, and their ground truths."""
