"""Hydra's catalogue, checks of configured values, and fingerprints."""
