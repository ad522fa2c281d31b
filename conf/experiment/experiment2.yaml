# @package _global_
# Experiment II: the untruncated resistance on Facebook.
length: auto
budget: 12

default_datasets:
  wanted: [facebook]
  fallback: [power_law]

grids:
  bisper:
    eps: [1e-1, 1e-2, 1e-3, 1e-4, 1e-5, 1e-6, 1e-7]
  bisper_paper:
    eps: [1e-1, 1e-2, 1e-3, 1e-4, 1e-5, 1e-6, 1e-7]
  solver:
    eps: [1e-1, 1e-2, 1e-3, 1e-4, 1e-5, 1e-6, 1e-7]
  power:
    eps: [1e-1, 1e-4, 1e-7]  # The paper's figure does not have this method.
  geer:
    eps: [1e-1, 1e-2, 1e-3]
  abwalk:
    samples: [1e5, 5e5, 1e6]
  push:
    r_max: [1e-4, 1e-5, 1e-6, 1e-7, 1e-8, 1e-9, 1e-10]
  bipush:
    r_max: [1e-4, 1e-5, 1e-6]
    samples: [1e3, 1e4, 1e5]
  rw_vl:
    samples: [1e6, 5e6, 1e7]
  push_vl:
    r_max: [3e-7, 2e-7, 1e-7]
  bipush_vl:
    r_max: [3e-7, 2e-7, 1e-7]
    samples: [1e3]
