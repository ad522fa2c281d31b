_target_: experiments.datasets.FileDataset
path: ???
title: null       # null is the file's name
# The rest are the arguments of bisper.load; null lets the file decide.
weights: null     # conductance, resistance or ignore
repeats: null     # sum makes every row a parallel conductor
format: null
encoding: null
separator: null
header: null
source: null      # a column, by name or by number from 1
target: null
weight: null      # a column or an edge attribute
node_label: null  # a node attribute
neighbours: null  # 4 or 8, for a raster
