# New York's roads from the 9th DIMACS Challenge, without their lengths, as Ben Strasser converted them.
_target_: experiments.snap.SnapDataset
title: road-NY
kind: road network
url: https://raw.githubusercontent.com/ben-strasser/road-graphs-pace16/master/NY.gr.xz
file: road-NY.gr.xz
archive_bytes: 600520  # This size is that of a copy, so the original's may differ.
archive_sha256: null
nodes: 264346
edges: 365050
largest_degree: 8
