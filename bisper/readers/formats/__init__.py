"""One module for each file format. Each defines a `FORMAT`, by which the registry finds it."""
