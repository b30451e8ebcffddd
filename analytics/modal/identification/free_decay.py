"""Hammer tests: the eigensystem realisation of the free decays that follow impacts."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from analytics.modal.identification.bands import Band
from analytics.modal.identification.candidate import NOISE, Candidate, Findings, PoleTable, recurring

BLOCK = 8
"""Samples of a band in which the power is averaged: one to three periods."""
MAX_DECAY = 4000
MAX_ORDER = 40


def loud_directions(samples: NDArray[np.float32], _low: float, _high: float) -> NDArray[np.float64]:
    """The combinations of channels in which the impacts stand highest above the noise, with noise of 1."""
    exact = samples.astype(np.float64)
    levels = np.maximum(exact.std(axis=1), 1e-30)
    noise = np.maximum(1.48 * np.median(np.abs(exact), axis=1), 1e-3 * levels)
    exact /= noise[:, None]
    power, axes = np.linalg.eigh(exact @ exact.T)
    return np.asarray(axes[:, power > 1e-8 * power[-1]][:, ::-1][:, :6].T / noise)


def decays(band: Band) -> list[NDArray[np.float64]]:
    """Directions x samples from just after each impact to the next impact, a gap, or silence."""
    samples = band.mixed_samples.astype(np.float64)
    count = band.size // BLOCK
    if count < 8:
        return []
    power = (samples[:, : count * BLOCK] ** 2).sum(axis=0)
    level = power.reshape(count, BLOCK).mean(axis=1)
    before = np.mean([np.roll(level, shift) for shift in range(2, min(6, count // 2))], axis=0)
    sudden = (level > 10 * before) & (level > 0.003 * level.max())
    onsets = np.flatnonzero(sudden & ~np.roll(sudden, 1))
    onsets[onsets == count - 1] = 0  # the record begins with the impact, and is taken as periodic
    onsets = np.unique(onsets)
    found = []
    for onset, following in zip(onsets, [*onsets[1:], count + 1], strict=False):
        blow = power[onset * BLOCK : (onset + 3) * BLOCK]
        start = onset * BLOCK + int(np.argmax(blow > 0.3 * blow.max())) + 4
        loud = np.flatnonzero(level[onset : following - 1] > 2 * np.quantile(level, 0.1))
        length = max(2 * BLOCK * (int(loud[-1]) + 1 if len(loud) else 0), 12 * BLOCK)
        stop = min(start + min(length, MAX_DECAY), (following - 1) * BLOCK)
        stop = start + int(np.argmin(np.append(band.present[start:stop], False)))
        if stop - start >= 3 * BLOCK:
            found.append(samples[:, start:stop])
    return found


def find(band: Band) -> Findings:
    pieces = decays(band)
    if not pieces:
        return Findings()
    width = len(band.mixing)
    rows = min(240 // width, 120, int(np.median([piece.shape[1] for piece in pieces])) // 3)
    pieces = [piece for piece in pieces if piece.shape[1] >= 2 * rows]
    gram = np.zeros((rows * width, rows * width))
    for piece in pieces:
        hankel = sliding_window_view(piece.T, rows, axis=0).transpose(0, 2, 1).reshape(-1, rows * width)
        gram += hankel.T @ hankel
    power, basis = (part[..., ::-1] for part in np.linalg.eigh(gram))
    rank = min(len(power), sum(piece.shape[1] - rows + 1 for piece in pieces))
    significant = int(np.count_nonzero(power > max(8 * power[rank // 2], 1e-6 * power[0])))
    highest = min(significant + 10, MAX_ORDER, rank - width, (rows - 1) * width)
    if not significant or highest < 2:
        return Findings()
    models = {order: _model(basis[:, :order], width) for order in range(2, highest + 1, 2)}
    table = PoleTable.of(band, [(order, band.continuous(z), shapes) for order, (z, shapes) in models.items()])
    groups = recurring(table, max(2, min(significant, highest - 4)))
    candidates = [
        _candidate(band, pieces, table, group, models[table.orders[group[0]]][0]) for group in groups
    ]
    return Findings(candidates, table.diagram(groups))


def _model(basis: NDArray[np.float64], width: int) -> tuple[NDArray[np.complex128], NDArray[np.complex128]]:
    poles, vectors = np.linalg.eig(np.linalg.lstsq(basis[:-width], basis[width:])[0])
    return poles.astype(complex), (basis[:width] @ vectors).T.astype(complex)


def _candidate(
    band: Band,
    pieces: list[NDArray[np.float64]],
    table: PoleTable,
    group: NDArray[np.intp],
    all_poles: NDArray[np.complex128],
) -> Candidate:
    """Fit every pole's amplitude to every decay. What is left is the noise, which sets the uncertainty."""
    pole = complex(table.poles[group[0]])
    own = int(np.argmin(np.abs(band.continuous(all_poles) - pole)))
    bounded = all_poles / np.maximum(np.abs(all_poles), 1)
    amplitudes, energy, information, left, count = [], 0.0, 0.0, 0.0, 0
    for piece in pieces:
        steps = np.arange(piece.shape[1])
        waves = bounded ** steps[:, None]
        fitted = np.linalg.lstsq(waves, piece.T.astype(complex), rcond=1e-8)[0]
        left += float(np.sum((piece.T - (waves @ fitted).real) ** 2))
        count += len(piece) * max(piece.shape[1] - len(all_poles), 1)
        power = np.abs(waves[:, own]) ** 2 * np.sum(np.abs(fitted[own]) ** 2)
        energy += float(power.sum())
        information += float(power @ (steps - power @ steps / power.sum()) ** 2)
        amplitudes.append(fitted[own])
    noise = left / count + 1e-12 * energy
    std = np.sqrt(noise / (2 * information) * band.fs_hz**2 + np.var(table.poles[group]) / 2)
    std = float(np.hypot(std, 0.01 * pole.real))
    shape = band.channel_shape(np.linalg.svd(np.array(amplitudes))[2][0])
    weak = energy / noise < 30 + 3 * len(pieces) * len(band.mixing)
    rejection = NOISE if weak else None
    return Candidate(pole, std / (2 * np.pi), std / abs(pole), shape, None, energy / noise, rejection)
