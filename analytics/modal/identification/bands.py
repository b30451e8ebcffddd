"""Split a record into overlapping frequency bands, each a short signal of its own.

A band is a slice of the record's Fourier transform moved down to zero: its poles keep their rate of decay
and shift by a known frequency. So each band gets the decimation and the lags that suit it, and drift or a
strong mode in one cannot hide a weak mode in another.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from analytics.modal.identification.record import Record

MIN_CYCLES = 15
"""A record says little about a mode that swings fewer times than this."""
BAND_RATIO = 2.5
MARGIN = 1.3
OVERLAP = 1.06
MAX_DIRECTIONS = 8


@dataclass(frozen=True, eq=False)
class Band:
    record: Record
    low_hz: float
    high_hz: float
    """The band answers for the modes between these two; its slice is wider."""
    first_line: int
    lines: NDArray[np.complex64]
    """Channels x lines, with the overall slope of the spectrum taken out."""
    mixing: NDArray[np.float64]
    """Directions x channels: the uncorrelated combinations of channels that hold more than white noise."""

    @property
    def size(self) -> int:
        return 2 * (int(self.lines.shape[1]) - 1)

    @property
    def fs_hz(self) -> float:
        return self.size / self.record.period_s

    @property
    def shift_hz(self) -> float:
        return self.first_line / self.record.period_s

    @property
    def samples_present(self) -> float:
        return self.fs_hz * self.record.duration_s

    @cached_property
    def mixed_lines(self) -> NDArray[np.complex128]:
        return np.asarray(self.mixing @ self.lines.view(np.float32)).view(np.complex128)

    @cached_property
    def mixed_samples(self) -> NDArray[np.float64]:
        """Directions x samples, of unit variance."""
        return np.asarray(fft.irfft(self.mixed_lines))

    @cached_property
    def samples(self) -> NDArray[np.float32]:
        return np.asarray(fft.irfft(self.lines))

    def holds(self, frequency_hz: NDArray[np.float64] | float) -> NDArray[np.bool_]:
        return np.logical_and(frequency_hz >= self.low_hz / OVERLAP, frequency_hz <= self.high_hz * OVERLAP)

    def continuous(self, poles: NDArray[np.complex128]) -> NDArray[np.complex128]:
        """The structure's poles in rad/s, from discrete poles of this band."""
        return np.asarray(np.log(poles) * self.fs_hz + 2j * np.pi * self.shift_hz)


def searched_range(record: Record, fmax_hz: float | None) -> tuple[float, float]:
    return MIN_CYCLES / record.duration_s, min(float(record.nyquist_hz.max()), fmax_hz or np.inf)


def split(record: Record, fmax_hz: float | None) -> Iterator[Band]:
    """The bands that hold more than white noise. Their edges do not depend on fmax, so no mode does."""
    lowest_hz, highest_hz = searched_range(record, fmax_hz)
    high_hz = float(record.nyquist_hz.max())
    while high_hz > lowest_hz * OVERLAP:
        low_hz = high_hz / BAND_RATIO
        # Slower channels join in as soon as they can.
        joining = record.nyquist_hz[record.nyquist_hz < high_hz * 0.99] / OVERLAP**3
        low_hz = max(low_hz, lowest_hz, *joining[joining < high_hz / OVERLAP**4])
        if low_hz / OVERLAP < highest_hz:
            band = _cut(record, low_hz, high_hz)
            if len(band.mixing):
                yield band
        high_hz = low_hz


def _cut(record: Record, low_hz: float, high_hz: float) -> Band:
    usable = record.nyquist_hz >= min(high_hz * OVERLAP**2, 0.99 * record.nyquist_hz.max())
    top_hz = min(high_hz * MARGIN, record.nyquist_hz[usable].min())
    last = min(int(top_hz * record.period_s + 1e-6), record.lines.shape[1] - 1)
    width = last - int(low_hz / MARGIN**1.5 * record.period_s)
    wider = fft.next_fast_len(width, real=True)
    first = last - (wider if wider < last - low_hz / 3 * record.period_s else width)
    lines = record.lines[:, first : last + 1]
    lines = lines * _levelling(lines[usable], first)
    lines[:, [0, -1]] = lines[:, [0, -1]].real
    directions = _directions(lines[usable])
    mixing = np.zeros((len(directions), len(lines)))
    mixing[:, usable] = directions
    return Band(record, low_hz, high_hz, first, lines, mixing)


def _levelling(lines: NDArray[np.complex64], first: int) -> NDArray[np.float32]:
    """A gain, a power of the frequency, that makes the two halves of the slice about equally strong."""
    count = lines.shape[1]
    power = np.abs(lines[:, :: max(1, count // 256)]) ** 2 + np.float32(1e-30)
    level = np.log(power).mean(axis=0)
    place = np.log(first + 1 + np.arange(len(level)) * max(1, count // 256))
    place -= place.mean()
    slope = np.clip(place @ level / (place @ place), -6, 0)
    ratio = np.arange(first + 1, first + 1 + count, dtype=np.float32) / np.float32(first + 1)
    return np.asarray(ratio ** np.float32(-slope / 2))


def _directions(lines: NDArray[np.complex64]) -> NDArray[np.float64]:
    """Combinations of channels whose spectrum is not flat, the least flat first, whatever their scale."""
    count = lines.shape[1]
    parts = np.ascontiguousarray(lines).view(np.float32).astype(np.float64)
    covariance = parts @ parts.T
    scale = np.sqrt(np.maximum(np.diag(covariance), 1e-300))
    power, axes = np.linalg.eigh(covariance / np.outer(scale, scale))
    strong = np.flatnonzero(power > 1e-9 * max(power[-1], 1))[::-1][: min(24, max(1, count // 16))]
    if not len(strong):
        return np.zeros((0, len(lines)))
    whiten = (axes[:, strong] / np.sqrt(power[strong])).T / scale
    rank = len(strong)
    cells = int(np.clip(count // (2 * rank + 2), 4, 64))
    cell = 2 * (count // cells)
    grouped = (whiten @ parts[:, : cells * cell]).reshape(rank, cells, cell).transpose(1, 0, 2)
    departure = grouped @ grouped.transpose(0, 2, 1) * (2 * count / cell) - np.eye(rank)
    unevenness, turns = np.linalg.eigh(np.mean(departure @ departure, axis=0))
    # White noise gives (rank + 1) / cell in every direction, give or take this much.
    threshold = (rank + 1) / cell * (1 + 3.5 / np.sqrt(cells))
    uneven = np.flatnonzero(unevenness > threshold)[::-1][:MAX_DIRECTIONS]
    return np.asarray(turns[:, uneven].T @ whiten * np.sqrt(2) * (count - 1))
