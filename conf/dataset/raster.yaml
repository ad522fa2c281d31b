_target_: experiments.generators.Raster
side: 300
seed: 0          # The seed of the resistances, if the raster is weighted.
weighted: false  # With true, the cells get resistances from 1 to 1000. Only some methods accept weights.
degree: 8        # The value 4 leaves out the diagonal edges.
