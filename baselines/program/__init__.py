"""A program in any language as a method of the harness. docs/extending.md describes its protocol."""

from baselines.program.method import Program

__all__ = ["Program"]
