"""Drive any route in simulation: ros2 launch ecocoast_ros route.launch.py route:=hill"""

from launch import LaunchDescription

from ecocoast_ros.launching.description import describe


def generate_launch_description() -> LaunchDescription:
    return describe()
