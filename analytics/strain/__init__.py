"""Prestress loss and shear cracks from gauges.

``summary`` reduces a window of samples, ``watch`` judges the summaries in turn, and ``record`` judges one
record on its own.
"""
