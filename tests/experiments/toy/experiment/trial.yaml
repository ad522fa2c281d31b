# @package _global_
queries: 4
default_datasets: {wanted: [facebook], large: [orkut], fallback: [small]}
grids:
  noisy:
    eps: [0.1, 0.01]
