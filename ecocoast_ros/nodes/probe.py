"""python -m ecocoast_ros.nodes.probe TOPIC... [--ros-args ...]: prints who publishes one of these, if anyone does.

It publishes none of the graph's topics itself, so a graph that is driving does not notice it.
"""

import os
import time

import rclpy
from rclpy.node import Node
from rclpy.utilities import remove_ros_args

_DISCOVERY_S = 0.8  # DDS introduces a new process five times in its first half second
_POLL_S = 0.05


def _first_publisher(node: Node, topics: list[str]) -> str:
    for topic in topics:
        for each in node.get_publishers_info_by_topic(topic):
            if each.topic_type.startswith("ecocoast_ros/"):
                name = f"{each.node_namespace.rstrip('/')}/{each.node_name}"
                return f"{'a node' if '_UNKNOWN_' in name else name} publishes {node.resolve_topic_name(topic)}"
    return ""


def main() -> None:
    rclpy.init(signal_handler_options=rclpy.SignalHandlerOptions.NO)
    node = Node(f"_ecocoast_probe_{os.getpid()}", enable_rosout=False, start_parameter_services=False)
    topics = remove_ros_args()[1:]
    for _ in range(round(_DISCOVERY_S / _POLL_S)):
        time.sleep(_POLL_S)
        if found := _first_publisher(node, topics):
            print(f"found: {found}", flush=True)
            break
    node.destroy_node()
    rclpy.shutdown()


if __name__ == "__main__":
    main()
