"""Decides what a table means, whether it comes from a file, a workbook or a frame.

Each module lists signs in the evidence that speak for another reading than the default. `weighing` alone turns these
into a choice, a caution or a refusal.
"""
