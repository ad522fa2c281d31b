"""Compiled loops that every method shares. A kernel that is called from another file's kernels lives here."""
