"""Shear resistance: one file a model, each a function from a ``Case`` to a ``Resistance``."""
