"""Where a graph runs: its ROS domain and namespace, and its part in a larger stack."""

import os
import re
from dataclasses import dataclass, field
from importlib.util import find_spec

from ecocoast_ros.errors import InputError, RunFailed, suggestion
from ecocoast_ros.settings import NODES
from ecocoast_ros.settings.loading import RosParameters

_HIGHEST_DOMAIN = 232
_LONGEST_NAMESPACE = 150  # leaves room in DDS's names for a node and its services


@dataclass(frozen=True)
class Place:
    namespace: str = "/"
    leave_out: frozenset[str] = frozenset()  # the nodes that the user starts or replaces
    remaps: tuple[tuple[str, str], ...] = ()
    ros_parameters: RosParameters = field(default_factory=dict)
    may_move: bool = True  # to another domain, if the chosen one is taken

    def ros_arguments(self) -> list[str]:
        rules = [f"__ns:={self.namespace}", *(f"{old}:={new}" for old, new in self.remaps)]
        return [word for rule in rules for word in ("-r", rule)]


def node_list(text: str) -> frozenset[str]:
    names = frozenset(name.strip() for name in text.split(",")) - {""}
    for name in sorted(names - set(NODES)):
        raise InputError(f"leave_out: unknown node '{name}'{suggestion(name, NODES)}")
    return names


def require_ros() -> None:
    if not (find_spec("rclpy") and find_spec("ecocoast_ros.msg")):
        raise RunFailed("rclpy or the package's messages are missing; install the package with pip or colcon")


def chosen_domain() -> int:
    chosen = os.environ.get("ROS_DOMAIN_ID") or "0"
    if not chosen.isdecimal() or int(chosen) > _HIGHEST_DOMAIN:
        raise InputError(f"ROS_DOMAIN_ID: '{chosen}' is not a number from 0 to {_HIGHEST_DOMAIN}")
    return int(chosen)


def discovery_range() -> str:
    return os.environ.get("ROS_AUTOMATIC_DISCOVERY_RANGE", "LOCALHOST")


def full_namespace(name: str) -> str:
    """`/`, or such as `/fleet/car1`."""
    namespace = "/" + name.strip("/")
    if not re.fullmatch(r"/|(/[A-Za-z_]\w*)+", namespace, re.ASCII) or len(namespace) > _LONGEST_NAMESPACE:
        raise InputError(f"namespace: '{name}' is not a short name of letters, digits and underscores, such as car1")
    return namespace
