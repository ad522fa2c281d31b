_target_: experiments.generators.ErdosRenyi
nodes: 5000
probability: 0.005
seed: 0
degree: null  # If you set this mean degree, it replaces probability.
