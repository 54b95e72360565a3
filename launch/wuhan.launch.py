"""The paper's drive: the measured Wuhan road once it is fetched, else a generated one like it."""

from launch import LaunchDescription

from ecocoast_ros.launching.description import describe


def generate_launch_description() -> LaunchDescription:
    return describe()
