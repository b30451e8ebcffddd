"""JSON as the results store keeps it."""

import json
import zlib
from typing import Any


def _plain(value: Any) -> Any:
    if hasattr(value, "tolist"):  # NumPy's scalars and arrays
        return value.tolist()
    return dict(value)


def to_json(value: Any) -> str:
    return json.dumps(value, separators=(",", ":"), default=_plain)


def pack(value: Any) -> bytes:
    return zlib.compress(to_json(value).encode(), 1)


def unpack(data: bytes) -> Any:
    return json.loads(zlib.decompress(data))
