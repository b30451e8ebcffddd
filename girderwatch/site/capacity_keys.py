"""Keys for the shear resistance, on-site tests and strengthening."""

from girderwatch.site.girder_core import GirderCore


class GirderCapacityKeys(GirderCore):
    def baseline_dates_ns(self) -> tuple[int, ...]:
        """The dates of recorded works that changed the girder, and so start a new baseline."""
        return ()
