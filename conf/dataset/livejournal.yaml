_target_: experiments.snap.SnapDataset
title: LiveJournal
url: https://snap.stanford.edu/data/bigdata/communities/com-lj.ungraph.txt.gz
archive_bytes: 124262769
archive_sha256: e0e8996341b963ecbe0a572c71446c03fd6e93a6c521578eaae7566c68ff608e
nodes: 3997962
edges: 34681189
largest_degree: 14815
