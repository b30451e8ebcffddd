"""What a trend is called, and the unit of its values."""

from dataclasses import dataclass
from typing import Any

_SUFFIX_UNITS = {
    "hz": "Hz",
    "kn": "kN",
    "knm": "kNm",
    "mpa": "MPa",
    "mm": "mm",
    "m": "m",
    "s": "s",
    "ms": "ms",
    "degc": "degC",
    "microstrain": "microstrain",
    "ratio": "",
}
_COUNTS = ("count", "amplification")
_WORDS = {
    "frequency_std_hz": "uncertainty of the frequency",
    "mac": "likeness of its shape to the baseline (MAC)",
    "stiffness_loss_x_m": "place of the stiffness loss",
    "coverage_ratio": "share of the window recorded",
    "fs_hz": "sample rate",
    "rms": "RMS about the mean",
}


@dataclass(frozen=True)
class TrendName:
    """One feature of one mode, girder or sensor. ``sensor_unit`` is that of the sensor's results."""

    topic: str
    subject: str
    feature: str
    girder: str | None = None
    sensor_unit: str = ""

    def __str__(self) -> str:
        return f"{self.topic}/{self.subject}/{self.feature}"

    @property
    def unit(self) -> str:
        """A feature's name ends with its unit, unless that is the sensor's own."""
        suffix = self.feature.rpartition("_")[2]
        return "" if suffix in _COUNTS else _SUFFIX_UNITS.get(suffix, self.sensor_unit)

    @property
    def words(self) -> str:
        stem, _, suffix = self.feature.rpartition("_")
        plain = stem if stem and suffix in _SUFFIX_UNITS else self.feature
        return _WORDS.get(self.feature, plain.replace("_", " "))

    @property
    def title(self) -> str:
        return f"{self.topic.capitalize()} {self.subject}: {self.words}"

    @property
    def band(self) -> str:
        """What lies between ``lower`` and ``upper``."""
        return "interval" if self.topic == "girder" else "alarm limits"

    def as_json(self) -> dict[str, Any]:
        return {"name": str(self), "title": self.title, "unit": self.unit, "girder": self.girder}
