_target_: experiments.generators.ErdosRenyi
nodes: 5000
probability: 0.005
seed: 0
degree: null  # a mean degree, in place of probability
