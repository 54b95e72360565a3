"""Settings from a node's ROS parameters."""

import math

from rcl_interfaces.msg import FloatingPointRange, IntegerRange, ParameterDescriptor
from rclpy.node import Node

from ecocoast_ros.nodes.private_api import given_parameters
from ecocoast_ros.schema import Rule, flatten, leaves, value_type
from ecocoast_ros.settings import Settings, load_settings
from ecocoast_ros.settings.custom import PREFIX


def declare_settings(node: Node, wanted: tuple[str, ...] | None) -> Settings:
    """Check all that the node was given, as every other entry does, then declare what it uses.

    rclpy's own checks would refuse 50 for 50.0, and would let a misspelt name pass in silence.
    """
    given = given_parameters(node)
    ours = {
        name: value for name, value in given.items() if not node.has_parameter(name) and "qos_overrides" not in name
    }
    settings = load_settings(None, {name: _plain(value) for name, value in ours.items()})
    values = flatten(settings.to_dict())
    for name, item in leaves(Settings):
        if wanted is None or name.split(".")[0] in wanted:
            descriptor = _describe(item.metadata["rule"], value_type(item))
            descriptor.dynamic_typing = name not in values
            node.declare_parameter(name, values.get(name), descriptor, ignore_override=True)
    if wanted is None or "custom" in wanted:
        for name in (PREFIX + name for name in settings.custom):
            node.declare_parameter(name, values[name], ParameterDescriptor(read_only=True), ignore_override=True)
    return settings


def _plain(value: object) -> object:
    return value.tolist() if hasattr(value, "tolist") else value


def _describe(rule: Rule, kind: type) -> ParameterDescriptor:
    descriptor = ParameterDescriptor(description=rule.description, read_only=True)
    if rule.choices:
        descriptor.additional_constraints = f"one of {', '.join(rule.choices)}"
    if kind is float and math.isfinite(rule.high):
        descriptor.floating_point_range = [FloatingPointRange(from_value=float(rule.low), to_value=float(rule.high))]
    if kind is int:
        descriptor.integer_range = [IntegerRange(from_value=int(rule.low), to_value=int(rule.high), step=1)]
    return descriptor
