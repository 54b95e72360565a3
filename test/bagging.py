"""Writes bags for the tests with rosbags' serializer, so that they need no graph."""

from dataclasses import fields
from functools import cache

from rosbags.typesys import Stores, get_types_from_msg, get_typestore

from ecocoast_ros.bags.writer import BagWriter, Qos
from ecocoast_ros.core.messages import TOPICS, RunInfo
from ecocoast_ros.files import share_folder


@cache
def _types():
    types = get_typestore(Stores.ROS2_JAZZY)
    for file in (share_folder() / "msg").glob("*.msg"):
        types.register(get_types_from_msg(file.read_text(), f"ecocoast_ros/msg/{file.stem}"))
    return types


def write_bag(folder, messages):
    types = _types()
    header = types.types["std_msgs/msg/Header"](types.types["builtin_interfaces/msg/Time"](0, 0), "")
    with BagWriter(folder) as bag:
        for kind, topic in TOPICS.items():
            name = f"ecocoast_ros/msg/{kind.__name__}"
            definition = types.generate_msgdef(name, ros_version=2)[0]
            bag.add_topic(topic, name, definition, Qos(transient_local=kind is RunInfo))
        for number, message in enumerate(messages):
            name = f"ecocoast_ros/msg/{type(message).__name__}"
            values = {item.name: getattr(message, item.name) for item in fields(message)}
            data = types.serialize_cdr(types.types[name](header=header, **values), name)
            bag.write(TOPICS[type(message)], bytes(data), number, number)
            if number % 25 == 24:
                bag.flush()
    return folder
