_target_: experiments.generators.Raster
side: 300
seed: 0          # of the weights
weighted: false  # true draws cell resistances from 1 to 1000, which only some methods take
degree: 8        # or 4, without the diagonals
