"""Settings from a node's ROS parameters."""

import math
import sys
from contextlib import suppress
from itertools import pairwise
from pathlib import Path
from typing import Any

from rcl_interfaces.msg import FloatingPointRange, IntegerRange, ParameterDescriptor
from rclpy.node import Node

from ecocoast_ros.errors import InputError
from ecocoast_ros.files import read_yaml
from ecocoast_ros.launching.graph import Role
from ecocoast_ros.nodes.private_api import given_parameters
from ecocoast_ros.schema import Rule, flatten, leaves, value_type
from ecocoast_ros.settings import Settings, load_settings
from ecocoast_ros.settings.custom import PREFIX
from ecocoast_ros.settings.ros_files import RosFile, is_foreign, is_ros_own


def declare_settings(node: Node, role: Role) -> Settings:
    """Check all that the node was given, as every other entry does, then declare what it uses.

    rclpy's own checks would refuse 50 for 50.0, and would let a misspelt name pass in silence.
    """
    given = {name: _plain(name, value) for name, value in given_parameters(node).items() if not is_ros_own(name)}
    if foreign := set(filter(is_foreign, given)):
        foreign -= _in_own_sections(node)
    if foreign:
        node.get_logger().info(f"left to other nodes: {', '.join(sorted(foreign))}")
    settings = load_settings(None, {name: value for name, value in given.items() if name not in foreign})
    values, declarations = flatten(settings.to_dict()), []
    for name, item in leaves(Settings):
        descriptor = _describe(item.metadata["rule"], value_type(item))
        descriptor.read_only = name not in role.writable
        descriptor.dynamic_typing = name not in values or name in role.writable
        declarations.append((name, values.get(name), descriptor))
    for name in (PREFIX + name for name in settings.custom):
        declarations.append((name, values[name], ParameterDescriptor(read_only=True)))
    wanted: Any = [each for each in declarations if role.parameters is None or each[0].split(".")[0] in role.parameters]
    node.declare_parameters("", wanted, ignore_override=True)
    return settings


def _in_own_sections(node: Node) -> set[str]:
    """The names that a file addresses to this node alone, and that therefore must be ours."""
    names: set[str] = set()
    for flag, path in pairwise(sys.argv):
        if flag == "--params-file":
            with suppress(InputError):  # ROS has read the file, and is more lenient
                names.update(RosFile(read_yaml(Path(path)), node.get_namespace()).values(node.get_name(), shared=False))
    return names


def _plain(name: str, value: Any) -> Any:
    """`ros2 param dump` writes null for what is unset, and ROS reads that back as text."""
    if isinstance(value, str) and value == "null" and not name.startswith(PREFIX):
        return None
    return value.tolist() if hasattr(value, "tolist") else value


def _describe(rule: Rule, kind: type) -> ParameterDescriptor:
    descriptor = ParameterDescriptor(description=rule.description)
    if rule.choices:
        descriptor.additional_constraints = f"one of {', '.join(rule.choices)}"
    if kind is float and math.isfinite(rule.high):
        descriptor.floating_point_range = [FloatingPointRange(from_value=float(rule.low), to_value=float(rule.high))]
    if kind is int:
        descriptor.integer_range = [IntegerRange(from_value=int(rule.low), to_value=int(rule.high), step=1)]
    return descriptor
