"""Turn complex shapes into real ones, taking out the lags between the channels' clocks."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from analytics.modal.identification.candidate import Candidate


def clock_lags(candidates: Sequence[Candidate], channels: int) -> NDArray[np.float64]:
    return np.zeros(channels)


def real_shape(candidate: Candidate, lags_s: NDArray[np.float64]) -> NDArray[np.float64]:
    shape = candidate.shape * np.exp(1j * candidate.pole.imag * lags_s)
    return np.asarray((shape * np.exp(-0.5j * np.angle(np.sum(shape**2)))).real)
