"""Shear strengthening: the guidelines' figures, and how much of them the studies support.

The CFRP equations are as given by Verhage, "Shear Strengthening of Prestressed Concrete I-Girders Using
Externally Bonded Carbon-Fibre Reinforced Polymers", for vertical fibres and a crack at 45 degrees.
Units: N, mm, MPa.
"""
