_target_: experiments.snap.SnapDataset
title: Orkut
url: https://snap.stanford.edu/data/bigdata/communities/com-orkut.ungraph.txt.gz
archive_bytes: 447251958
archive_sha256: f73e33fb685f411a10c952f2ba3ea788380b91a17bc636e38da1a23f6c6b2bc6
nodes: 3072441
edges: 117185083
largest_degree: 33313
