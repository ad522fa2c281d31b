_target_: experiments.parallel.LocalProcesses
workers: null   # The number of processes. The default is one for each core.
