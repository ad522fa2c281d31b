_target_: experiments.parallel.DaskCluster
address: ???    # The address of a running scheduler, such as tcp://HOST:8786.
