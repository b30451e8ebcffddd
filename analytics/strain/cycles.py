"""Rainflow counts (ASTM E1049) of a gauge's live part."""

from collections import Counter

import numpy as np
import rainflow

from analytics.strain.trace import Floats

_CLASSES_A_DECADE = 10


def count_cycles(live: Floats, gate: float) -> tuple[tuple[float, float], ...]:
    """(range, cycles) for ranges above ``gate``, in classes a tenth of a decade wide, named by their middle."""
    values = live[np.isfinite(live)]
    # Flattening the noise at rest leaves a few hundred reversals to count instead of many thousands.
    values = np.where(np.abs(values) < gate / 2, 0.0, values)
    values = values[np.diff(values, prepend=np.inf) != 0]
    if len(values) < 2:
        return ()
    turns = np.r_[True, np.diff(np.sign(np.diff(values))) != 0, True]
    counts: Counter[int] = Counter()
    for size, _, count, _, _ in rainflow.extract_cycles([*values[turns].tolist(), float(values[-1])]):
        if size > gate:
            counts[round(np.log10(size) * _CLASSES_A_DECADE)] += round(2 * count)
    return tuple(
        (float(f"{10 ** (index / _CLASSES_A_DECADE):.3g}"), halves / 2)
        for index, halves in sorted(counts.items())
    )
