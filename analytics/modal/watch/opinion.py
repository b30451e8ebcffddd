"""A second opinion on a change, from pyOMA2's reading of the latest windows."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from statistics import median

from analytics.modal.change.detector import Shift
from analytics.modal.identification import identify
from analytics.modal.watch.setup import Group
from analytics.signal import Signal

METHOD = "efdd"
_NAME = "pyOMA2's EFDD"
LoadSignals = Callable[[int], Mapping[str, Signal]]


def second_opinion(
    group: Group, shift: Shift, starts_ns: Sequence[int], load: LoadSignals
) -> tuple[bool | None, str]:
    """Whether it finds the mode nearer the measured than the expected frequency, and that as a sentence."""
    try:
        found_hz = list(_nearest(group, shift, (load(start_ns) for start_ns in starts_ns)))
    except Exception as error:  # whatever goes wrong with the second opinion, the alarm must still go out
        return None, f"{_NAME} could not re-read the latest windows ({type(error).__name__})."
    if not found_hz:
        return None, f"{_NAME} did not find this mode in the latest windows, and gives no second opinion."
    frequency_hz = median(found_hz)
    agrees = abs(frequency_hz - shift.measured) < abs(frequency_hz - shift.expected)
    verdict = "agrees" if agrees else "does not agree"
    return (
        agrees,
        f"{_NAME} re-read {len(found_hz)} of the latest windows and {verdict}: {frequency_hz:.4g} Hz.",
    )


def _nearest(group: Group, shift: Shift, windows: Iterable[Mapping[str, Signal]]) -> Iterable[float]:
    low_hz, high_hz = sorted((shift.measured, shift.expected))
    for signals in windows:
        present = [signals[sensor] for sensor in group.sensors if sensor in signals]
        modes = identify(present, group.fmax_hz, METHOD).modes if present else ()
        near = [mode.frequency_hz for mode in modes if 0.96 * low_hz < mode.frequency_hz < 1.04 * high_hz]
        if near:
            yield min(near, key=lambda frequency_hz: abs(math.log(frequency_hz / shift.measured)))
