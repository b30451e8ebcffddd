"""Tell structural modes from hum, noise and doubles, whichever method proposed them."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from analytics.modal.identification.bands import Band
from analytics.modal.identification.candidate import MAX_DAMPING, Candidate
from analytics.modal.mode import mac


def screen(band: Band, candidate: Candidate) -> Candidate:
    return replace(candidate, rejection=candidate.rejection or _objection(band, candidate))


def _objection(band: Band, candidate: Candidate) -> str | None:
    if candidate.damping_ratio > MAX_DAMPING:
        return "too damped"
    if candidate.damping_ratio < 0.0003:
        return "a steady tone"
    if candidate.damping_std > 0.7 * candidate.damping_ratio:
        return "too uncertain"
    return None


def without_doubles(candidates: Sequence[Candidate]) -> list[Candidate]:
    kept: list[Candidate] = []
    for candidate in sorted(candidates, key=lambda one: -one.strength):
        if candidate.rejection or not any(not other.rejection and _same(candidate, other) for other in kept):
            kept.append(candidate)
    return sorted(kept, key=lambda one: one.frequency_hz)


def _same(a: Candidate, b: Candidate) -> bool:
    return (
        abs(a.pole.imag - b.pole.imag) < -np.minimum(a.pole.real, b.pole.real) and mac(a.shape, b.shape) > 0.8
    )
