"""A real vehicle, in shadow mode by default: ros2 launch ecocoast_ros vehicle.launch.py can:=socketcan:can0"""

from launch import LaunchDescription

from ecocoast_ros.launching.description import describe


def generate_launch_description() -> LaunchDescription:
    return describe(required=("can",))
