# A graph file of your own. The keys after `title` are the arguments of bisper.load, and null takes its default.
_target_: experiments.datasets.FileDataset
path: ???
title: null       # The name in tables and figures. The default is the file's name.
weights: null     # What the weights mean: conductance, resistance or ignore.
repeats: null     # With sum, repeated edges are parallel conductors.
format: null
encoding: null
separator: null
header: null
source: null      # The column of the first node, by name or by number from 1.
target: null      # The column of the second node.
weight: null      # The column or the edge attribute that holds the weights.
node_label: null  # The node attribute that holds the labels.
neighbours: null  # For a raster: 4 or 8.
mean: null        # For a raster: whether an edge averages the resistance or the conductance of its two cells.
classes: null     # For a raster: the path of a table from cell values to resistances, or a mapping such as {1: 10}.
