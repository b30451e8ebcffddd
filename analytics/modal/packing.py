"""Arrays as compact JSON values, for the state that is stored after every window."""

import base64
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]


def pack(array: Array, dtype: str = "<f4") -> dict[str, Any]:
    data = base64.b64encode(array.astype(dtype).tobytes()).decode("ascii")
    return {"dtype": dtype, "shape": list(array.shape), "data": data}


def unpack(packed: Mapping[str, Any]) -> Array:
    flat = np.frombuffer(base64.b64decode(packed["data"]), dtype=packed["dtype"])
    return flat.astype(np.float64).reshape(packed["shape"])
