defaults:
  - _self_
  - dataset: null
  - algorithm: null
  - parallel: sequential
  - experiment: null
  # The commands keep their own log on the terminal.
  - override hydra/job_logging: none
  - override hydra/hydra_logging: none

length: 100         # the L of methods that truncate, or auto
# A file, or a query set: uniform, edges, near, high_degree, low_degree or authors. For each dataset: {facebook: FILE}.
pairs: null         # null is uniform
queries: null       # keep the first N pairs; null is all of a file, or 100 drawn pairs
seed: 0
pair_seed: ${seed}
repeats: 1          # run this many seeds, from seed on, with the same pairs
out: null           # null is outputs/EXPERIMENT, or outputs/run

truth: power        # the source of the untruncated R: power iteration, or solver, which stores a bound
check_truth: []     # datasets on which the solver's truth is checked against power iteration

budget: 600         # seconds of queries for each cell; null lifts it
budget_exempt: []   # algorithms that always answer every pair
prepare_budget: null  # seconds until a program must be ready; null is ten budgets, and at least 20

datasets: null      # a list of names, or all; null takes default_datasets
default_datasets:
  wanted: []        # downloaded if need be
  large: []         # join when they are on disk, or with datasets=all
  fallback: []      # stand in when no other can be had
algorithms: null    # a list of names; null takes all that have a grid
grids: {}           # ALGORITHM: {PARAMETER: [values]}
dataset_grids: {}   # DATASET: grids that differ there
leave_out: false    # plan no cell for a method that does not apply to a graph, unless it is asked for by name

dry_run: false      # list the cells and downloads, and run nothing
rerun: null         # failed, partial or [failed,partial]: go on with those cells only; all: measure every cell again
verify: null        # run N stored cells again, or all, and compare the estimates

hydra:
  run:
    dir: ""         # another name for out
  sweep:
    dir: ""         # likewise; beside out and a launcher, the folder of the launcher's logs
    subdir: ""      # a result folder for each job, such as ${hydra.job.num}; they share one otherwise
  output_subdir: null
  job:
    chdir: false
    config:
      override_dirname:
        exclude_keys: [out]
  sweeper:
    params: {}
