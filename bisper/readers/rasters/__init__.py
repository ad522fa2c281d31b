"""Raster files as cells with a georeference: reading them, comparing their grids and writing them."""
