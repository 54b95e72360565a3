"""The core's dataclasses as ROS messages."""

import array
from dataclasses import fields
from importlib import import_module
from typing import Any

import numpy as np

from ecocoast_ros.core.arrays import Floats


def ros_type(kind: type) -> Any:
    return getattr(import_module("ecocoast_ros.msg"), kind.__name__)


def to_ros(message: Any, stamp_ns: int) -> Any:
    result = ros_type(type(message))()
    result.header.stamp.sec, result.header.stamp.nanosec = divmod(stamp_ns, 1_000_000_000)
    for item in fields(message):
        value = getattr(message, item.name)
        if isinstance(value, np.ndarray):
            value = array.array("d", value.astype(np.float64).tobytes()) if item.type is Floats else value.tolist()
        else:
            # The generated C code aborts on a value of another type, such as a NumPy scalar.
            value = list(value) if isinstance(value, tuple) else item.type(value)  # type: ignore[operator]
        setattr(result, item.name, value)
    return result
