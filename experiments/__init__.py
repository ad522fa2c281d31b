"""The benchmark harness: datasets, query pairs, the runner and the result store."""
