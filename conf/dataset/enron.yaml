_target_: experiments.snap.SnapDataset
title: Enron
url: https://snap.stanford.edu/data/email-Enron.txt.gz
archive_bytes: 1054970  # This size is that of a copy, so the original's may differ.
archive_sha256: null
nodes: 36692
edges: 183831
largest_degree: 1383
largest_component: true  # That component has 33,696 nodes and 180,811 edges.
