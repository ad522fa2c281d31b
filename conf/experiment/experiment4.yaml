# @package _global_
# Experiment IV is not in the paper. It compares more methods for the untruncated resistance, on more kinds of graph.
length: auto
truth: solver
check_truth: [facebook]
leave_out: true
queries: 20
budget: 3

default_datasets:
  wanted: [facebook, enron, dblp, road_ny, raster]
  fallback: [erdos_renyi, power_law]

grids:
  bisper:
    eps: [1e-1, 1e-2, 1e-4, 1e-6]
  bisper_paper:
    eps: [1e-1, 1e-2]
  solver:
    eps: [1, 1e-1, 1e-2, 1e-3, 1e-4, 1e-6]
    expected_pairs: [1, 100, 10000]
  sketch:
    eps: [1e-1, 1e-2, 1e-3, 1e-4, 1e-5]
    samples: [16, 64]
  lanczos:
    steps: [5, 10, 20, 40, 80, 160]
  lanczos_push:
    r_max: [1e-2, 1e-3, 1e-4]
    steps: [10, 30]
    ending: [solve, series]
  geer:
    eps: [5e-1, 1e-1]
  abwalk:
    samples: [1e2, 1e3]
  push:
    r_max: [1e-3, 1e-4, 1e-6]
  bipush:
    r_max: [1e-3, 1e-4, 1e-5]
    samples: [1e2]
  # The paper builds the landmark index from random walks, which would take hours on these graphs.
  rw_vl:
    samples: [1e2, 1e3, 1e4]
    index: [forests]
    index_samples: [200]
  push_vl:
    r_max: [1e-3, 1e-4, 1e-5]
    index: [forests]
    index_samples: [200]
  bipush_vl:
    r_max: [1e-3, 1e-4, 1e-5]
    samples: [1e2]
    index: [forests]
    index_samples: [200]

# Walks mix slowly on these two graphs, so Lanczos needs more steps, and the landmark methods need coarser settings.
dataset_grids:
  road_ny: &slow_mixing
    lanczos:
      steps: [30, 100, 300, 600, 1200]
    lanczos_push:
      r_max: [1e-3, 1e-4, 1e-5]
      steps: [100, 300]
    abwalk:
      samples: [1, 10]
    push:
      r_max: [1e-2, 1e-3]
    bipush:
      r_max: [1e-2, 1e-3]
      samples: [10]
    rw_vl:
      samples: [1e1, 1e2, 1e3]
    push_vl:
      r_max: [1e-3, 1e-4]
    bipush_vl:
      r_max: [1e-3, 1e-4]
  raster: *slow_mixing
