"""Mechanics of a prestressed girder: section, losses and resistance."""
