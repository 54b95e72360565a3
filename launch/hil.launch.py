"""The dynamic plant in real time. With can:=loopback it sits behind a CAN bus."""

from launch import LaunchDescription

from ecocoast_ros.launching.description import describe


def generate_launch_description() -> LaunchDescription:
    return describe({"realtime": "true"})
