_target_: experiments.snap.SnapDataset
title: Friendster
url: https://snap.stanford.edu/data/bigdata/communities/com-friendster.ungraph.txt.gz
archive_bytes: 9371322431
archive_sha256: 2efc60acf958220467b0bfc4ffcd2be9f46804dbfd9899e9796204d0ee41a5c6
nodes: 65608366
edges: 1806067135
largest_degree: 5214
