"""Hydra configs. A package, so that the installed commands find them."""
