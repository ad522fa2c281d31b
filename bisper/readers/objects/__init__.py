"""Arrays, matrices, frames and rasters in memory, whether a user or a file format brought them."""
