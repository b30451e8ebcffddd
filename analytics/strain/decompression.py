"""Decide from a pool of passages whether a crack opens, and what that says about the prestress."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from analytics.strain.opening import Cells, Curve, Fit, Points, fit_opening, gather, trial_onsets
from analytics.strain.pairing import Loop
from analytics.strain.station import Station
from analytics.strain.trace import Floats

State = Literal["shut", "opens", "open_at_rest", "unclear"]

_LOOSEST = 0.3
_FEWEST_CELLS = 7
# An opening must lower chi-square by this much, and exceed this share of the linear response.
_SIGNIFICANT = 60.0
_VISIBLE = 0.05
_VISIBLE_AT_REST = 0.15
# Relative standard uncertainty of the statics: the section, the tendon's height and friction.
_STATICS = 0.02
_TWO_SIDED, _ONE_SIDED = 1.96, 1.8


@dataclass(frozen=True)
class Gradient:
    """The moment that each kelvin between top and soffit adds, with its standard uncertainty."""

    knm_per_k: float
    error: float


@dataclass(frozen=True)
class Verdict:
    """What the passages show. Moments are live moments, at no temperature gradient.

    ``interval_kn`` is a 95 % interval. ``shut_up_to_knm`` is the moment up to which the crack is certainly
    shut. ``opened`` counts the passages that opened it, a slow load test as three. ``gain`` is the response
    to one kNm while it is shut, and ``line_gain`` the slope of one line through all points.
    """

    state: State
    reason: str = ""
    passages: int = 0
    opened: int = 0
    first_ns: int = 0
    last_ns: int = 0
    heaviest_knm: float = 0.0
    gain: float | None = None
    line_gain: float | None = None
    onset_knm: float | None = None
    shut_up_to_knm: float | None = None
    prestress_kn: float | None = None
    interval_kn: tuple[float, float] | None = None
    at_least_kn: float | None = None
    at_most_kn: float | None = None
    gradient: Gradient | None = None

    @property
    def crack_opens(self) -> bool:
        return self.state in ("opens", "open_at_rest")


@dataclass(frozen=True, eq=False)
class Decompression:
    """A verdict with the passages that it rests on, their points and the curve through them.

    ``changed``: earlier passages were left out, because the girder has changed since.
    """

    verdict: Verdict
    loops: tuple[Loop, ...] = ()
    points: Points | None = None
    cells: Cells | None = None
    curve: Curve | None = None
    changed: bool = False


def points_of(loops: Sequence[Loop], station: Station) -> Points:
    sizes, scale = [len(loop.load) for loop in loops], station.scale.knm_per_unit
    weights = [loop.load[-1] ** 2 for loop in loops]
    return Points(
        moment_knm=np.array([value for loop in loops for value in loop.load]) * scale,
        response=np.array([value for loop in loops for value in loop.response]),
        moment_noise_knm=np.repeat([loop.load_noise * scale for loop in loops], sizes),
        noise=np.repeat([loop.noise for loop in loops], sizes),
        gradient_k=np.repeat([loop.gradient_k or 0.0 for loop in loops], sizes),
        passage=np.repeat(np.arange(len(loops), dtype=np.float64), sizes),
        looseness=float(np.average([loop.looseness for loop in loops], weights=weights)),
    )


def surprises(loops: Sequence[Loop], curve: Curve, station: Station) -> Floats:
    """How far above the curve each passage peaked, in units of what is still ordinary."""
    scale = station.scale.knm_per_unit
    moment = np.array([loop.load[-1] for loop in loops]) * scale
    gradient_k = np.array([loop.gradient_k or 0.0 for loop in loops])
    expected = curve.at(moment, gradient_k)
    slack = np.array([0.03 * loop.load[-1] + 3 * loop.load_noise for loop in loops]) * scale
    ordinary = np.abs(curve.at(moment + slack, gradient_k) - expected) + np.array(
        [4 * loop.noise + (0.03 + loop.looseness) * abs(loop.response[-1]) for loop in loops]
    )
    departure: Floats = (np.array([loop.response[-1] for loop in loops]) - expected) / (ordinary + 1e-12)
    return departure


def _first_after_change(loops: Sequence[Loop], surprise: Floats) -> int:
    """Where the girder began to open more than it had under the same loads; 0 if it did not."""
    load = np.array([loop.load[-1] for loop in loops])
    high = surprise > 1
    best, best_score = 0, 0
    for first in np.flatnonzero(high)[:-2].tolist():
        heavy = load >= np.sort(load[first:][high[first:]])[0] * 0.999
        before, after = surprise[:first][heavy[:first]], surprise[first:][heavy[first:]]
        if len(before) < 2 or np.mean(after > 1) < 0.7 or np.mean(before > 1) > 0.2:
            continue
        score = int(np.sum(after > 1) - np.sum(after <= 0) - np.sum(before > 1))
        if score > best_score:
            best, best_score = first, score
    return best


def _prior_gradient(station: Station) -> Gradient:
    stated = station.gauge.gradient_knm_per_k
    if stated is not None:
        return Gradient(-stated if station.hogging else stated, 0.1 * abs(stated))
    # A simple span bends freely, and is stressed only by the curved part of the temperature profile.
    simple = station.gauge.permanent_moment_knm is None
    return Gradient(0.0, station.restraint_knm_per_k * (0.3 if simple else 0.8))


def _learn_gradient(cells: Cells, station: Station, prior: Gradient) -> Gradient:
    """The onset moves with the gradient; how far is read from passages on warm and on cool decks."""
    if station.gauge.gradient_knm_per_k is not None or np.ptp(cells.gradient_k[1:]) < 2:
        return prior
    onsets = trial_onsets(cells, station.permanent_knm, 60)

    def misfits(trials: Floats) -> Floats:
        fits = [
            fit_opening(cells, station.shapes, station.permanent_knm, onsets, range(1), k) for k in trials
        ]
        return np.array([fit.misfit for fit in fits]) / min(fit.unit_misfit for fit in fits)

    step = 0.25 * station.restraint_knm_per_k
    coarse = np.arange(-7, 8) * step
    coarse_misfits = misfits(coarse)
    if np.ptp(coarse_misfits) < _SIGNIFICANT / 3:
        return prior
    trials = coarse[np.argmin(coarse_misfits)] + np.linspace(-1, 1, 11) * step
    fine = misfits(trials)
    weights = np.exp(-0.15 * (fine - fine.min()))
    mean = float(np.average(trials, weights=weights))
    error = math.hypot(math.sqrt(np.average((trials - mean) ** 2, weights=weights)), 0.2 * step, 0.1 * mean)
    return Gradient(mean, error)


def _fit(cells: Cells, station: Station, prior: Gradient) -> tuple[Fit, Gradient]:
    shapes, permanent = station.shapes, station.permanent_knm
    onsets = trial_onsets(cells, permanent, 48)
    fit = fit_opening(cells, shapes, permanent, onsets, range(1), prior.knm_per_k)
    if fit.line_misfit - fit.misfit < _SIGNIFICANT / 4 * fit.unit_misfit:
        return fit, prior
    gradient = _learn_gradient(cells, station, prior)
    onsets = trial_onsets(cells, permanent, 180)
    return fit_opening(
        cells, shapes, permanent, onsets, range(len(shapes.excess)), gradient.knm_per_k
    ), gradient


def estimate(loops: Sequence[Loop], station: Station, gradient: Gradient | None = None) -> Decompression:
    """Judge the passages, which are in order of time. Those from before a sudden change are left out."""
    if not loops:
        return Decompression(
            Verdict("unclear", "no passage was recorded by both the gauge and its reference")
        )
    usable = [loop for loop in loops if loop.looseness <= _LOOSEST]
    if sum(loop.load[-1] for loop in usable) < 0.5 * sum(loop.load[-1] for loop in loops):
        reason = "the gauge does not rise and fall with its reference; they must sense the same load"
        return Decompression(Verdict("unclear", reason, len(loops)), tuple(loops), points_of(loops, station))
    prior = gradient if gradient and station.gauge.gradient_knm_per_k is None else _prior_gradient(station)
    changed = False
    for remaining in (3, 2, 1, 0):
        points = points_of(usable, station)
        cells = gather(points)
        if len(cells.response) < _FEWEST_CELLS:
            reason = "too few levels of load were recorded"
            return Decompression(Verdict("unclear", reason, len(usable)), tuple(usable), points)
        fit, gradient = _fit(cells, station, prior)
        surprise = surprises(usable, fit.curve, station)
        first = _first_after_change(usable, surprise)
        kept = usable[first:] if first else _without_odd_ones(usable, surprise)
        if len(kept) == len(usable) or not remaining:
            break
        usable, changed = kept, changed or bool(first)
    verdict = _judge(usable, points, cells, fit, gradient or prior, station)
    curve = fit.curve if verdict.crack_opens else fit.line
    return Decompression(verdict, tuple(usable), points, cells, curve, changed)


def _without_odd_ones(loops: list[Loop], surprise: Floats) -> list[Loop]:
    """Leave out the few passages that the rest contradict."""
    odd = np.abs(surprise) > max(3.0, 5 * float(np.median(np.abs(surprise))))
    if np.count_nonzero(odd) > 0.1 * len(loops):
        return loops
    return [loop for loop, is_odd in zip(loops, odd, strict=True) if not is_odd]


def _error_kn(station: Station, live_knm: float, thermal_knm: float) -> float:
    """The standard uncertainty of the prestress that a known onset gives."""
    of_live = station.scale.uncertainty * live_knm
    of_permanent = station.beam.permanent_load_uncertainty * station.permanent_knm
    of_statics = _STATICS * (station.permanent_knm + live_knm)
    return math.hypot(of_live, of_permanent, of_statics, thermal_knm) / station.arm_m


def _judge(
    loops: Sequence[Loop], points: Points, cells: Cells, fit: Fit, gradient: Gradient, station: Station
) -> Verdict:
    top = float(points.moment_knm.max())
    base = Verdict(
        "unclear", "", len(loops), 0, loops[0].time_ns, loops[-1].time_ns, top, line_gain=fit.line.gain
    )
    if fit.line.gain < -4 * fit.gain_error:
        return replace(base, reason="the gauge shortens under load; opening must be positive")
    curve, onset = fit.curve, fit.onset_knm(0.5)
    at_rest = onset < 0.02 * top
    heaviest = cells.moment_knm >= 0.97 * cells.moment_knm.max()
    at_top = int(np.argmax(curve.at(cells.moment_knm, cells.gradient_k) * heaviest))
    # The opening is what the heaviest passage adds to the slope that the lightest load meets.
    light, heavy = (
        curve.at(np.array([0.01 * top, top]), np.array([0.0, cells.gradient_k[at_top]])) - curve.zero
    )
    linear = max(100 * float(light), 0.0)
    opening = float(heavy) - linear
    significant = fit.line_misfit - fit.misfit > _SIGNIFICANT * fit.unit_misfit
    visible = (_VISIBLE_AT_REST if onset < 0.2 * top else _VISIBLE) + 3 * points.looseness
    thermal_knm = gradient.error * float(np.abs(np.mean(cells.gradient_k[1:])))
    if significant and opening > visible * linear and fit.misfit < 0.4 * fit.line_misfit:
        base = replace(base, opened=_opened(loops, fit, station), gradient=gradient)
        if base.opened:
            return _open_at_rest(base, station, fit) if at_rest else _opens(base, fit, station, thermal_knm)
    if _too_lively(fit.line.gain, station):
        if station.gauge.gauge_length_mm is not None:
            return _open_at_rest(replace(base, opened=len(loops)), station, None)
        reason = (
            "the gauge moves far more than concrete over a shut crack can, so the crack may be open all the "
            "time; give its gauge_length_mm"
        )
        return replace(base, reason=reason)
    unseen = 3 * float(cells.random_error[at_top]) + (0.01 + points.looseness) * linear + max(opening, 0.0)
    shut_knm = _shut_up_to(top, unseen, fit.line.gain, station)
    if significant:
        shut_knm = min(shut_knm, fit.onset_knm(0.05))
    if shut_knm <= 0:
        return replace(base, reason="the response is too noisy or too uneven to show that the crack is shut")
    shut_knm += gradient.knm_per_k * cells.gradient_k[at_top]
    thermal_knm = gradient.error * abs(float(cells.gradient_k[at_top]))
    responds = fit.line.gain > 4 * fit.gain_error
    return replace(
        base,
        state="shut",
        reason="" if responds else "the gauge shows no response to load; the bound holds only if it works",
        gain=fit.line.gain if responds else None,
        shut_up_to_knm=float(shut_knm),
        at_least_kn=at_least_kn(station, float(shut_knm), thermal_knm),
    )


def at_least_kn(station: Station, shut_knm: float, thermal_knm: float = 0.0) -> float:
    """The prestress proved by a live moment that opened nothing."""
    proved = station.prestress_kn(shut_knm * (1 - station.steel_share) - station.tensile_knm)
    return max(proved - _ONE_SIDED * _error_kn(station, shut_knm, thermal_knm), 0.0)


def uncracked_bound_kn(station: Station, moment_knm: float) -> float | None:
    """The bound from a strain gauge with no reference; None if it reads more than uncracked concrete can."""
    bound_kn = at_least_kn(station, moment_knm)
    return None if bound_kn > (station.beam.prestress_kn or math.inf) else bound_kn


def _opened(loops: Sequence[Loop], fit: Fit, station: Station) -> int:
    """The passages that themselves rose clearly above the shut crack's line."""
    curve, count = fit.curve, 0
    for loop in loops:
        moment = np.array([loop.load[-1] * station.scale.knm_per_unit])
        opening = float(curve.opening(moment, np.array([loop.gradient_k or 0.0]))[0])
        seen = loop.response[-1] - curve.zero - curve.gain * float(moment[0])
        if min(opening, 2 * seen) > 2 * loop.noise + 0.02 * abs(loop.response[-1]):
            count += 3 if loop.slow else 1
    return count


def _opens(base: Verdict, fit: Fit, station: Station, thermal_knm: float) -> Verdict:
    low, onset, high = (fit.onset_knm(share) for share in (0.025, 0.5, 0.975))
    prestress, known = station.prestress_kn(onset), _TWO_SIDED * _error_kn(station, onset, thermal_knm)
    below = math.hypot(known, (onset - low) / station.arm_m, station.steel_share * onset / station.arm_m)
    interval = (max(prestress - below, 0.0), prestress + math.hypot(known, (high - onset) / station.arm_m))
    return replace(
        base,
        state="opens",
        gain=fit.curve.gain,
        onset_knm=onset,
        shut_up_to_knm=max(low, 0.0),
        prestress_kn=prestress,
        interval_kn=interval,
        at_least_kn=interval[0],
        at_most_kn=interval[1],
    )


def at_most_kn(station: Station, onset_knm: float = 0.0) -> float:
    """The most prestress that leaves a crack open at a live moment."""
    return station.prestress_kn(onset_knm) + _ONE_SIDED * _error_kn(station, onset_knm, 0.0)


def _open_at_rest(base: Verdict, station: Station, fit: Fit | None) -> Verdict:
    onset = max(fit.onset_knm(0.95), 0.0) if fit else 0.0
    reason = "the crack is open under the permanent load alone"
    return replace(base, state="open_at_rest", reason=reason, at_most_kn=at_most_kn(station, onset))


def _too_lively(gain: float, station: Station) -> bool:
    """A crack that never shuts is linear too, but moves several times as much as the concrete."""
    gauge = station.gauge
    if gauge.unit == "mm" and gauge.gauge_length_mm is None:
        return gain > 4000e-6 * station.microstrain_per_knm
    return gain > (4 if gauge.gauge_length_mm else 8) * gauge.grain * station.microstrain_per_knm


def _shut_up_to(top_knm: float, unseen: float, gain: float, station: Station) -> float:
    """Opening starts so gently that the heaviest passage may have passed the onset unseen; by how much?"""
    # The least that a crack adds: the excess strain over half the gauge's length, or over 50 mm.
    least_gain = 50e-6 if station.gauge.unit == "mm" else 0.1
    soffit = station.section.centroid_mm / (station.section.centroid_mm - station.gauge_y_mm)
    influence = max(0.5 * gain, least_gain * station.microstrain_per_knm) * soffit
    total_knm, shapes = station.permanent_knm + top_knm, station.shapes
    ratio = float(np.interp(unseen, influence * shapes.excess[0] * total_knm / shapes.moment, shapes.moment))
    return total_knm / ratio - station.permanent_knm
