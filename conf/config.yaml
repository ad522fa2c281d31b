# The keys of bisper-run and bisper-truth, with their defaults. docs/running.md explains them.
defaults:
  - _self_
  - dataset: null
  - algorithm: null
  - parallel: sequential
  - experiment: null
  # The commands print their own log on the terminal, so Hydra's logging is off.
  - override hydra/job_logging: none
  - override hydra/hydra_logging: none

length: 100         # The number of steps L at which methods truncate the series. With auto, they estimate the full R.
# A file of pairs, or a query set: uniform, edges, near, high_degree, low_degree or authors. The default is uniform.
# A mapping such as {facebook: FILE} chooses the pairs for each dataset.
pairs: null
queries: null       # The number of pairs. The default is all pairs of a file, or 100 random ones.
seed: 0             # The seed from which each query's seed is derived.
pair_seed: ${seed}  # The seed of the random pairs.
repeats: 1          # The number of seeds to run, counting up from seed. All of them use the same pairs.
out: null           # The result folder. The default is outputs/EXPERIMENT, or outputs/run without an experiment.

truth: power        # How the untruncated R is computed: by power iteration, or by the solver, which gives a bound.
check_truth: []     # The datasets on which the solver's values are checked against power iteration.

budget: 600         # The time limit in seconds for the queries of each cell. With null, there is none.
budget_exempt: []   # The methods that have no time limit.
prepare_budget: null  # The time limit in seconds for a program to start. The default is 10 * budget, and at least 20.

datasets: null      # A list of datasets, or all. The default comes from default_datasets.
default_datasets:
  wanted: []        # These are downloaded if necessary.
  large: []         # These are used only if they are on disk, or with datasets=all.
  fallback: []      # These are used if no real graph is available.
algorithms: null    # A list of methods. The default is every method that has a grid.
grids: {}           # The parameter values to try, as METHOD: {PARAMETER: [VALUES]}.
dataset_grids: {}   # The grids that differ on one dataset, as DATASET: {METHOD: {PARAMETER: [VALUES]}}.
leave_out: false    # With true, a method is skipped on a graph that it does not support, unless the command names it.

dry_run: false      # With true, the command lists the cells and the downloads, and runs nothing.
rerun: null         # With failed, partial or both, only those cells resume. With all, every cell is measured again.
verify: null        # The number of stored cells, or all, to run again and compare with their stored estimates.

hydra:
  run:
    dir: ""         # This is another name for out.
  sweep:
    dir: ""         # So is this. If you give it with both out and a launcher, it holds the launcher's logs.
    subdir: ""      # A value such as ${hydra.job.num} gives each job its own result folder. By default they share one.
  output_subdir: null
  job:
    chdir: false
    config:
      override_dirname:
        exclude_keys: [out]
  sweeper:
    params: {}
