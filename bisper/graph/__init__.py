"""The Graph, its labels and components, and the kernels' view of it."""

from bisper.graph.graph import Graph

__all__ = ["Graph"]
