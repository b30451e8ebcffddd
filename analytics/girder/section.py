"""The gross concrete section of a girder, from its outline. Heights are above the soffit."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np


@dataclass(frozen=True)
class Section:
    """``outline_mm`` holds (height, width) from the soffit up; the width is linear between the points."""

    outline_mm: tuple[tuple[float, float], ...]

    @property
    def height_mm(self) -> float:
        return self.outline_mm[-1][0]

    @property
    def web_width_mm(self) -> float:
        return min(width for _, width in self.outline_mm if width > 0)

    @cached_property
    def area_mm2(self) -> float:
        return self.moment_above(0.0, 0)

    @cached_property
    def centroid_mm(self) -> float:
        return self.moment_above(0.0, 1) / self.area_mm2

    @cached_property
    def inertia_mm4(self) -> float:
        return self.moment_above(0.0, 2, about_mm=self.centroid_mm)

    def width_mm(self, y_mm: float) -> float:
        heights, widths = zip(*self.outline_mm, strict=True)
        return float(np.interp(y_mm, heights, widths))

    def moment_above(self, y_mm: float, order: int, about_mm: float = 0.0) -> float:
        """Area (order 0), first or second moment about a height, of the part above ``y_mm``."""
        total = 0.0
        for (low, low_width), (high, high_width) in zip(self.outline_mm, self.outline_mm[1:], strict=False):
            bottom = max(low, y_mm)
            if high <= bottom:
                continue
            taper = (high_width - low_width) / (high - low)
            # Simpson's rule is exact here: the integrand is at most a cubic.
            for weight, y in ((1, bottom), (4, (bottom + high) / 2), (1, high)):
                width = low_width + taper * (y - low)
                total += weight * width * (y - about_mm) ** order * (high - bottom) / 6
        return total
