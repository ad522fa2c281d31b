"""The `_target_`s by which configs name the generated graphs."""

from experiments.datasets.generators import ErdosRenyi, PowerLaw
from experiments.datasets.meshes import Raster

__all__ = ["ErdosRenyi", "PowerLaw", "Raster"]
