_target_: experiments.snap.SnapDataset
title: Youtube
url: https://snap.stanford.edu/data/bigdata/communities/com-youtube.ungraph.txt.gz
archive_bytes: 10590328
archive_sha256: dff1b97ba7d2fa9c59884b67dcd2275e717ff9501f86ed82ce6582ed4971f3e0
nodes: 1134890
edges: 2987624
largest_degree: 28754
