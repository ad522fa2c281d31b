_target_: experiments.snap.SnapDataset
title: DBLP
url: https://snap.stanford.edu/data/bigdata/communities/com-dblp.ungraph.txt.gz
archive_bytes: 4138463
archive_sha256: 9eb0bd30312ddd04e2624f7c36c0983a2e99b116f0385be5a7fce6d6170f4cb3
nodes: 317080
edges: 1049866
largest_degree: 343
