"""Covariance-driven stochastic subspace identification of one band, with canonical variate weights.

The weights make the singular values the correlations between past and future. White noise cannot lift
those above a known level, so the model order follows from the data.
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray
from scipy import fft, linalg

from analytics.modal.identification.bands import Band
from analytics.modal.identification.bursts import calmed
from analytics.modal.identification.candidate import NOISE, Candidate, Findings, PoleTable, recurring
from analytics.modal.identification.screening import plain_tone
from analytics.modal.identification.uncertainty import SKIPPED_LAGS, PoleFilters, assess

MAX_ROWS = 144
MAX_BLOCK_ROWS = 60
MAX_ORDER = 48
SPARE_ORDERS = 6
"""How many even orders are tried from the one that the data ask for upwards."""


@dataclass(frozen=True, eq=False)
class _Subspace:
    observability: NDArray[np.float64]
    states: NDArray[np.float64]
    """Columns that turn the past samples, the latest first, into the states."""
    left_inverse: NDArray[np.float64]
    triangle: NDArray[np.float64]
    """With these two the shift equation is solved for every order from one QR decomposition."""
    future_root: NDArray[np.float64]
    """The Cholesky factor of the covariance of the future samples."""
    needed_order: int


def find(band: Band) -> Findings:
    width = len(band.mixing)
    block_rows = int(min(MAX_BLOCK_ROWS, MAX_ROWS // width, band.samples_present / (10 * width)))
    if block_rows < 4:
        return Findings()
    # The calmed samples serve to find the poles. Their values then come from the samples as they are.
    correlations = correlations_of(calmed(band.mixed_samples, block_rows), 2 * block_rows + SKIPPED_LAGS)
    noise_level = 2 * np.sqrt(block_rows * width / band.samples_present)
    subspace = _decompose(correlations, noise_level)
    if subspace is None:
        return Findings()
    table, vectors, duals = _poles(band, subspace)
    groups = recurring(table, subspace.needed_order)
    dismissed, filters = [], []
    for group in groups:
        leader, order = group[0], table.orders[group[0]]
        past = subspace.states[:, :order] @ vectors[leader]
        future = duals[leader] @ subspace.left_inverse[:order]
        # Valuing a pole is the costly step, so those that are plainly noise or hum are spared it.
        spread = np.linalg.norm(vectors[leader]) * np.linalg.norm(future @ subspace.future_root)
        rough = Candidate(
            complex(table.poles[leader]), np.nan, np.nan, band.channel_shape(table.shapes[leader])
        )
        rejection = NOISE if 1 / spread < 0.8 * noise_level else plain_tone(band, rough)
        if rejection:
            dismissed.append(replace(rough, strength=0.0, rejection=rejection))
        else:
            filters.append(PoleFilters(past.reshape(-1, width), future.reshape(-1, width)))
    return Findings(dismissed + assess(band, correlations, filters, noise_level), table.diagram(groups))


def correlations_of(samples: NDArray[np.float64], count: int) -> NDArray[np.float64]:
    """Entry [k, a, b] is the mean of a(t + k) b(t)."""
    width, size = samples.shape
    lines = fft.rfft(samples)
    result = np.empty((count, width, width))
    rows, columns = np.triu_indices(width)
    for start in range(0, len(rows), 4):  # transforms run side by side, four at a time
        a, b = rows[start : start + 4], columns[start : start + 4]
        products = fft.irfft(lines[a] * lines[b].conj(), overwrite_x=True)
        result[:, a, b] = products[:, :count].T / size
        result[:, b, a] = products[:, -np.arange(count)].T / size
    return result


def _blocks(matrices: NDArray[np.float64], index: NDArray[np.intp]) -> NDArray[np.float64]:
    side = len(index) * matrices.shape[1]
    return np.asarray(matrices[index].transpose(0, 2, 1, 3).reshape(side, side))


def _decompose(correlations: NDArray[np.float64], noise_level: float) -> _Subspace | None:
    block_rows, width = (len(correlations) - SKIPPED_LAGS) // 2, correlations.shape[1]
    steps = np.arange(block_rows)
    both_ways = np.concatenate([correlations, correlations[:0:-1].transpose(0, 2, 1)])
    floor = 1e-7 * np.eye(block_rows * width)
    future_root = np.linalg.cholesky(_blocks(both_ways, steps[:, None] - steps) + floor)
    past_root = np.linalg.cholesky(_blocks(both_ways, steps - steps[:, None]) + floor)
    future, past = (linalg.lapack.dtrtri(root, lower=1)[0] for root in (future_root, past_root))
    hankel = _blocks(correlations, steps[:, None] + steps + 1 + SKIPPED_LAGS) @ past.T
    weighted = future @ hankel
    squares, right = np.linalg.eigh(weighted.T @ weighted)
    significant = int(np.count_nonzero(squares > noise_level**2))
    if not significant:
        return None
    highest = min(significant + significant % 2 + 2 * (SPARE_ORDERS - 1), MAX_ORDER, len(hankel) - width)
    highest -= highest % 2
    right = right[:, ::-1][:, :highest]
    observability = hankel @ right
    whiten = future[:-width, :-width]
    basis, triangle = np.linalg.qr(whiten @ observability[:-width])
    needed = max(2, min(significant + significant % 2, highest - 4))
    return _Subspace(
        observability, past.T @ right, basis.T @ whiten, triangle, future_root[:-width, :-width], needed
    )


def _poles(
    band: Band, subspace: _Subspace
) -> tuple[PoleTable, list[NDArray[np.complex128]], list[NDArray[np.complex128]]]:
    """The band's poles at every even order, and the right and left eigenvector of each."""
    width = len(band.mixing)
    shifted = subspace.left_inverse @ subspace.observability[width:]
    inverse = np.linalg.inv(subspace.triangle)
    orders, poles, shapes, vectors, duals = [], [], [], [], []
    tried = range(2, len(inverse) + 1, 2)
    for order in tried:
        values, right = np.linalg.eig(inverse[:order, :order] @ shifted[:order, :order])
        upper = np.flatnonzero(values.imag > 0)
        found = band.continuous(values[upper].astype(complex))
        keep = band.could_be_mode(found)
        if keep.any():
            chosen = upper[keep]
            orders += [order] * len(chosen)
            poles += list(found[keep])
            shapes += list((subspace.observability[:width, :order] @ right[:, chosen]).T)
            vectors += list(right[:, chosen].T)
            duals += list(np.linalg.inv(right)[chosen] @ inverse[:order, :order])
    table = PoleTable(np.array(orders, int), np.array(poles, complex), np.reshape(shapes, (-1, width)), tried)
    return table, vectors, duals
