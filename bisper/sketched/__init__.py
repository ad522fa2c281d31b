"""Local pushes with a stored sketch: many pairs at a loose accuracy, on a graph that does not factor."""

from bisper.sketched.method import SketchedPush

__all__ = ["SketchedPush"]
