"""A pole that a method proposes, and the grouping of poles that recur from one model order to the next."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from analytics.modal.identification.result import DiagramPole

MAX_DAMPING = 0.12


@dataclass(frozen=True, eq=False)
class Candidate:
    pole: complex
    """In rad/s: minus the rate of decay, plus i times the damped angular frequency."""
    frequency_std_hz: float
    damping_std: float
    shape: NDArray[np.complex128]
    """One entry for each channel of the record, in the record's scale."""
    shape_std: NDArray[np.float64] | None = None
    strength: float = 1.0
    """Decides between two candidates for one mode."""
    rejection: str | None = None

    @property
    def frequency_hz(self) -> float:
        return abs(self.pole) / (2 * np.pi)

    @property
    def damping_ratio(self) -> float:
        return -self.pole.real / abs(self.pole)


@dataclass(frozen=True, eq=False)
class Findings:
    candidates: Sequence[Candidate] = ()
    poles: Sequence[DiagramPole] = ()


@dataclass(frozen=True, eq=False)
class PoleTable:
    """The poles in rad/s of models of several orders, with their shapes as rows."""

    orders: NDArray[np.intp]
    poles: NDArray[np.complex128]
    shapes: NDArray[np.complex128]

    def diagram(self, groups: Sequence[NDArray[np.intp]]) -> list[DiagramPole]:
        stable = {int(index) for group in groups for index in group}
        return [
            DiagramPole(abs(pole) / (2 * np.pi), order, index in stable)
            for index, (pole, order) in enumerate(zip(self.poles.tolist(), self.orders.tolist(), strict=True))
        ]


def recurring(table: PoleTable, from_order: int) -> list[NDArray[np.intp]]:
    """Groups of like poles, at most one of each order, each led by its most typical member.

    Only the orders from `from_order` up, high enough to hold every mode, can lead a group.
    """
    poles = table.poles
    unit = table.shapes / np.maximum(np.linalg.norm(table.shapes, axis=1, keepdims=True), 1e-300)
    # Two poles are alike if they differ by a fraction of the width of their peak.
    reach = 0.5 * np.abs(poles.real) + 0.002 * np.abs(poles)
    distance = np.abs(poles[:, None] - poles) / np.minimum(reach[:, None], reach)
    distance += 4 * (1 - np.abs(unit @ unit.conj().T) ** 2)
    closeness = np.maximum(1 - distance, 0)
    free = np.ones(len(poles), dtype=bool)
    high = table.orders >= from_order
    groups = []
    for leader in np.argsort(-(closeness @ high)):
        if free[leader] and high[leader]:
            near = np.flatnonzero(free & (distance[leader] < 1))
            near = near[np.argsort(distance[leader, near])]
            group = near[np.sort(np.unique(table.orders[near], return_index=True)[1])]
            free[group] = False
            groups.append(group)
    return groups
