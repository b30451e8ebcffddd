"""Keys for modal monitoring."""

from girderwatch.site.girder_core import GirderCore


class GirderModalKeys(GirderCore):
    @property
    def extent_m(self) -> tuple[float, float]:
        """The positions at which a sensor can stand, from the left support."""
        return 0.0, self.span_m
