"""A load that stays on the girder from one window into the next: a long queue, or a load test.

A window that is loaded throughout takes that load for its zero, and would find the crack opening too early.
"""

from dataclasses import dataclass

from analytics.strain.layout import HOUR_NS, Gauge
from analytics.strain.scene import Scene

# After this long, the new level is taken for the zero.
_LONGEST_NS = 6 * HOUR_NS
_LONGEST_GAP_NS = HOUR_NS // 6


@dataclass
class Standing:
    since_ns: int
    zero: float
    size: float


def stands_loaded(scene: Scene, reference: Gauge, standing: dict[str, Standing]) -> bool:
    """Whether the reference never saw the girder unloaded in this window. Keeps ``standing`` up to date."""
    name, summary = reference.id, scene.summaries[reference.id]
    known, level = standing.get(name), summary.level or 0.0
    if known is not None and known.since_ns < scene.start_ns:
        near = name not in scene.before or scene.gap_ns(reference) < _LONGEST_GAP_NS
        if (
            near
            and (level - known.zero) / known.size > 0.25
            and scene.start_ns - known.since_ns < _LONGEST_NS
        ):
            return True
        del standing[name]
    # A jump of a strain gauge is a new zero, not a load.
    jumped = reference.kind != "load" and summary.step is not None and summary.step.abrupt
    size = summary.final - level
    ends_loaded = any(not passage.finished for passage in summary.passages) and not jumped
    if name in scene.fresh and ends_loaded and abs(size) > max(10 * summary.noise, 10 * reference.grain):
        standing[name] = Standing(scene.start_ns, level, size)
    return False
