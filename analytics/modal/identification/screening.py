"""Tell structural modes from hum and noise, whichever method proposed them."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from analytics.modal.identification.bands import Band
from analytics.modal.identification.candidate import MAX_DAMPING, Candidate

MIN_DAMPING = 0.0003
MIN_PROMINENCE = 2.0
TONE = "a steady tone, such as machine hum or mains"


def screen(band: Band, candidate: Candidate) -> Candidate:
    rejection = candidate.rejection or _objection(band, candidate)
    seen = band.record.nyquist_hz > candidate.pole.imag / (2 * np.pi)
    return replace(
        candidate,
        rejection=rejection,
        shape=candidate.shape * seen,
        shape_std=None if candidate.shape_std is None else np.where(seen, candidate.shape_std, np.inf),
        channel_levels=band.channel_levels,
    )


def plain_tone(band: Band, candidate: Candidate) -> str | None:
    """The test for hum that needs only a rough pole."""
    return (
        _tone(band, candidate, *surroundings(band, candidate), 0.0)
        if candidate.damping_ratio < 0.003
        else None
    )


def _objection(band: Band, candidate: Candidate) -> str | None:
    if candidate.damping_ratio > MAX_DAMPING:
        return f"damped by more than {MAX_DAMPING:.0%}: colour of the load or of a filter"
    if candidate.damping_ratio < MIN_DAMPING:
        return f"{TONE}: it has no damping"
    for mains_hz in (50, 60):
        if abs(candidate.frequency_hz - mains_hz) < 0.1 and candidate.damping_ratio < 0.0015:
            return f"mains at {mains_hz} Hz"
    lines, centre, half_width = surroundings(band, candidate)
    power = np.abs(lines) ** 2
    core = power[max(0, centre - half_width) : centre + half_width + 1]
    foot = _foot(power, centre, half_width)
    if _in_roll_off(band, candidate, power[centre:], float(core.mean()), foot):
        return "a hump at the edge of the anti-alias filter"
    # A pole that is far beyond chance needs no allowance for the raggedness of the spectrum.
    needed = MIN_PROMINENCE + (0 if candidate.beyond_doubt else 4 / np.sqrt(len(core)))
    if not core.mean() > needed * foot:
        return f"no clear peak: {core.mean() / foot:.1f} times its surroundings, and {needed:.1f} is needed"
    return _tone(band, candidate, lines, centre, half_width, foot)


def surroundings(band: Band, candidate: Candidate) -> tuple[NDArray[np.complex128], int, int]:
    """The lines around the pole, from the mix of channels that passes its shape and least of anything else.

    With them come the pole's place among them and the half width of its peak, in lines.
    """
    record = band.record
    centre = round(candidate.pole.imag / (2 * np.pi) * record.period_s)
    decay = max(-candidate.pole.real, 0) + 1 / record.duration_s
    half_width = max(2, round(decay / (2 * np.pi) * record.period_s))
    reach = min(max(16 * half_width, 64), centre // 2 + 1)
    start = centre - reach
    lines = np.asarray(band.mixing @ record.lines[:, start : centre + reach + 1].view(np.float32))
    near = max(4 * half_width, 8 * len(lines))
    nearby = lines[:, 2 * max(0, reach - near) : 2 * (reach + near)].view(np.complex128)
    covariance = nearby @ nearby.conj().T
    covariance += 1e-9 * np.trace(covariance).real * np.eye(len(lines))
    weights = np.linalg.solve(covariance, band.mixing @ candidate.shape)
    return weights.conj() @ lines.view(np.complex128), reach, half_width


def _foot(power: NDArray[np.float64], centre: int, half_width: int) -> float:
    """The level on the higher side of the peak. Close to the Nyquist frequency there is only one side."""
    feet = []
    for side in (power[centre::-1], power[centre:]):
        edges = [int(step * half_width) for step in (1.5, 3, 6, 16)]
        stretches = [side[start : max(stop, start + 12)] for start, stop in pairwise(edges)]
        if len(side) > min(4 * half_width, centre):
            feet += [
                min((one.mean() for one in stretches if len(one) >= max(2, half_width / 2)), default=np.inf)
            ]
    return max(float(max(feet, default=np.inf)), 1e-300)


def _in_roll_off(
    band: Band, candidate: Candidate, above: NDArray[np.float64], peak: float, foot: float
) -> bool:
    """A rising spectrum that a logger's filter cuts off looks like a broad, low peak with a cliff above it."""
    if candidate.frequency_hz < 0.77 * band.record.nyquist_hz.max() or candidate.damping_ratio < 0.015:
        return False
    return bool(peak < 10 * foot and above[-max(4, len(above) // 8) :].mean() < 0.25 * foot)


def _tone(
    band: Band, candidate: Candidate, lines: NDArray[np.complex128], centre: int, half_width: int, foot: float
) -> str | None:
    """A mode under random load swells and fades once in each decay time. A machine's amplitude stays."""
    reach = min(max(5 * half_width, 12), centre)
    near = lines[centre - reach : centre + reach + 1]
    size = fft.next_fast_len(2 * len(near))
    present = band.record.present[np.arange(size) * len(band.record.present) // size]
    envelope = fft.ifft(near, size) * present
    power = np.abs(envelope[present]) ** 2
    if not power.any():
        return None
    decays = max(-candidate.pole.real, 0) * band.record.duration_s
    # The ratio is 1 for a mode seen for long, and 0 for a pure tone.
    if power.var() / power.mean() ** 2 < 0.05 + 0.5 * decays / (decays + 40):
        return f"{TONE}: its amplitude hardly varies"
    if half_width <= 4 and foot > 0:
        # Noise makes the amplitude of a faint tone vary. But take one sinusoid away, and no peak is left.
        fine = fft.fft(envelope, 16 * size)
        best = int(np.argmax(np.abs(fine)))
        sinusoid = fine[best] / len(power) * np.exp(2j * np.pi * best / (16 * size) * np.arange(size))
        left = np.abs(fft.fft(envelope - sinusoid * present)[max(0, reach - 3) : reach + 4]) ** 2
        if left.mean() < 2.5 * foot:
            return f"{TONE}: one sinusoid explains its peak"
    return None
