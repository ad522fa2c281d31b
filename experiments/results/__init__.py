"""The store of measurements, and its tables."""
