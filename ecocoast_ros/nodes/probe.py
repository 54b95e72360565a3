"""python -m ecocoast_ros.nodes.probe TOPIC... [--ros-args ...]: prints who publishes one of these, if anyone does.

It publishes none of the graph's topics itself, so a graph that is driving does not notice it.
"""

import os
import time
from pathlib import Path

import rclpy
from rclpy.node import Node
from rclpy.utilities import remove_ros_args

_DISCOVERY_S = 0.8  # DDS introduces a new process five times in its first half second
_ANNOUNCEMENT_S = 3.2  # and each older one every 3 s
_POLL_S = 0.05
_FIRST_PORT, _PORTS_PER_DOMAIN = 7400, 250  # as RTPS lays them out
_FIRST_PARTICIPANT_PORT, _PORTS_PER_PARTICIPANT = 10, 2
_HOST_BYTES, _PARTICIPANT_BYTES = 4, 12  # with which an endpoint's identifier begins


def _participants_here(domain: int) -> int:
    """Each of DDS's participants on this machine holds a port for discovery, whether or not it has been heard."""
    first = _FIRST_PORT + _PORTS_PER_DOMAIN * domain
    ports = range(first + _FIRST_PARTICIPANT_PORT, first + _PORTS_PER_DOMAIN, _PORTS_PER_PARTICIPANT)
    try:
        sockets = Path("/proc/net/udp").read_text().splitlines()[1:]
    except OSError:
        return 0
    return len({int(line.split()[1].partition(":")[2], 16) for line in sockets}.intersection(ports))


def _participants_heard(node: Node) -> int:
    """Those on this machine, by a topic that all nodes publish."""
    publishers = node.get_publishers_info_by_topic("/parameter_events")
    ours = {bytes(each.endpoint_gid[:_HOST_BYTES]) for each in publishers if each.node_name == node.get_name()}
    heard = {bytes(each.endpoint_gid[:_PARTICIPANT_BYTES]) for each in publishers}
    return sum(each[:_HOST_BYTES] in ours for each in heard)


def _first_publisher(node: Node, topics: list[str]) -> str:
    for topic in topics:
        for each in node.get_publishers_info_by_topic(topic):
            if each.topic_type.startswith("ecocoast_ros/"):
                name = f"{each.node_namespace.rstrip('/')}/{each.node_name}"
                return f"{'a node' if '_UNKNOWN_' in name else name} publishes {node.resolve_topic_name(topic)}"
    return ""


def _look(node: Node, topics: list[str], domain: int) -> str:
    """Fast DDS drops an answer that comes while it still sends its first greeting, and the answer is not repeated.

    So the look begins anew while someone on this machine is unheard, until that one must have announced itself.
    Time is counted in polls, which a busy machine stretches as it does DDS's work.
    """
    polls = settled = 0
    while settled < round(_DISCOVERY_S / _POLL_S):
        time.sleep(_POLL_S)
        if found := _first_publisher(node, topics):
            return found
        polls += 1
        is_due = polls * _POLL_S <= _ANNOUNCEMENT_S and _participants_heard(node) < _participants_here(domain)
        settled = 0 if is_due else settled + 1
    return ""


def main() -> None:
    rclpy.init(signal_handler_options=rclpy.SignalHandlerOptions.NO)
    node = Node(f"_ecocoast_probe_{os.getpid()}", enable_rosout=False, start_parameter_services=False)
    if found := _look(node, remove_ros_args()[1:], node.context.get_domain_id()):
        print(f"found: {found}", flush=True)
    node.destroy_node()
    rclpy.shutdown()


if __name__ == "__main__":
    main()
