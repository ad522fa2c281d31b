_target_: experiments.generators.ErdosRenyi
nodes: 30
probability: 0.3
seed: 0
