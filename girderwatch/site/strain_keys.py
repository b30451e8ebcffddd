"""Keys for the evidence from gauges."""

from girderwatch.site.girder_core import GirderCore
from girderwatch.site.sensor_core import SensorCore


class GirderStrainKeys(GirderCore):
    """A girder's keys for prestress and crack monitoring."""


class SensorStrainKeys(SensorCore):
    """A gauge's keys for prestress and crack monitoring."""
