_target_: experiments.datasets.FileDataset
path: ???
title: null     # null is the file's name
weights: null   # conductance, resistance or ignore; null lets the file decide
repeats: null   # sum makes every row a parallel conductor
