_target_: experiments.parallel.Sequential
