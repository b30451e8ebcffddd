"""A bridge's layout and the newest results of each analysis, as JSON."""

import math
import time
from collections.abc import Mapping
from typing import Any

from girderwatch import onsite
from girderwatch.member import lacking
from girderwatch.site.bridge import Bridge, Girder, Sensor
from girderwatch.status import BridgeStatus
from girderwatch.store.results import Results
from girderwatch.views.state import optional_time, status_json

_TENDON_POINTS = 25


def bridge_json(bridge: Bridge, results: Results, status: BridgeStatus) -> dict[str, Any]:
    def snapshot(name: str) -> Any:
        return _public(results.snapshot(bridge.id, name))

    prestress, reserve = snapshot("prestress") or {}, snapshot("reserve") or {}
    presence = results.snapshot(bridge.id, "presence") or {}
    return status_json(status) | {
        "timezone": bridge.timezone,
        "window_s": bridge.window_ns // 10**9,
        "girders": [
            {"id": girder.id, "state": state.state}
            | _layout(girder)
            | {"prestress": prestress.get(girder.id), "reserve": reserve.get(girder.id)}
            | {"onsite": _onsite(girder)}
            for girder, state in zip(bridge.girders, status.girders, strict=True)
        ],
        "sensors": [_sensor(sensor, presence.get(sensor.id), status) for sensor in bridge.sensors],
        "modes": snapshot("modes") or [],
        "decompression": snapshot("decompression") or {},
    }


def _public(value: Any) -> Any:
    """A snapshot as the API gives it: ``time_ns`` becomes ``time``, and what is not finite null."""
    if isinstance(value, Mapping):
        return {
            "time" if key == "time_ns" else key: optional_time(item) if key == "time_ns" else _public(item)
            for key, item in value.items()
        }
    if isinstance(value, list | tuple):
        return [_public(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _layout(girder: Girder) -> dict[str, Any]:
    supports_m = [0.0, girder.span_m]
    for span_m in girder.left_spans_m:
        supports_m.insert(0, supports_m[0] - span_m)
    for span_m in girder.right_spans_m:
        supports_m.append(supports_m[-1] + span_m)
    along_m = [girder.span_m * step / (_TENDON_POINTS - 1) for step in range(_TENDON_POINTS)]
    return {
        "span_m": girder.span_m,
        "extent_m": list(girder.extent_m),
        "supports_m": supports_m,
        "shear_span_m": girder.shear_span_ratio * girder.span_m,
        "height_mm": girder.section.height_mm if girder.section else None,
        "tendon": [[x_m, girder.tendon_y_mm(x_m)] for x_m in along_m] if girder.tendon else [],
        "expected_prestress_kn": girder.prestress_kn,
    }


def _onsite(girder: Girder) -> Any:
    if not girder.tests and not girder.cracks:
        return None
    if reason := lacking(girder):
        warning = f"The recorded tests and cracks are not evaluated: {reason}."
        return {"tests": [], "saw_cut_rule": None, "methods": {}, "cracks": [], "warnings": [warning]}
    return _public(onsite.as_json(onsite.evaluate(girder, time.time_ns())))


def _sensor(sensor: Sensor, presence: Mapping[str, int] | None, status: BridgeStatus) -> dict[str, Any]:
    faults = [a.id for a in status.alarms if a.kind == "sensor_fault" and a.condition.subject == sensor.id]
    if presence is None:
        state = "no_data"
    elif faults:
        state = "fault"
    else:
        overdue = (status.newest_ns or 0) - presence["last_ns"] > presence["allowed_pause_ns"]
        state = "stale" if status.stale or overdue else "ok"
    return {
        **{key: getattr(sensor, key) for key in ("id", "kind", "girder", "x_m", "y_mm")},
        "unit": sensor.working_unit,
        "state": state,
        "last_reading": optional_time(presence["last_ns"] if presence else None),
    }
