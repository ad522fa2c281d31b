# @package _global_
# Experiment I: the truncated resistance R_100 on real graphs.
length: 100
budget: 12
budget_exempt: [bisper, bisper_paper]

default_datasets:
  wanted: [facebook, dblp, youtube]
  large: [orkut, livejournal, friendster]
  fallback: [erdos_renyi, power_law]

grids:
  bisper:
    eps: [1e-1, 5e-2, 2e-2, 1e-2, 5e-3, 2e-3, 1e-3]
  bisper_paper:
    eps: [1e-1, 5e-2, 2e-2, 1e-2, 5e-3, 2e-3, 1e-3]
  geer:
    eps: [1e-1, 5e-2, 2e-2, 1e-2, 5e-3, 2e-3, 1e-3]
  amc:
    eps: [5e-1, 2e-1, 1e-1]

dataset_grids:
  friendster:
    geer:
      eps: [5e-1, 2e-1, 1e-1, 5e-2, 2e-2, 1e-2]
