_target_: experiments.generators.PowerLaw
nodes: 10000
edges: 50000
exponent: 2.5
seed: 0
degree: null  # If you set this mean degree, it replaces edges.
