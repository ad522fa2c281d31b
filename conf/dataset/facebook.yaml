_target_: experiments.snap.SnapDataset
title: Facebook
url: https://snap.stanford.edu/data/facebook_combined.txt.gz
archive_bytes: 218576
archive_sha256: 125e84db872eeba443d270c70315c256b0af43a502fcfe51f50621166ad035d7
nodes: 4039
edges: 88234
largest_degree: 1045
