_target_: experiments.parallel.LocalProcesses
workers: null   # null is one for each core
