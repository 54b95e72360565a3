"""The eco-cruise: ros2 launch ecocoast_ros eco.launch.py set_speed_kmh:=75 band_kmh:=5"""

from launch import LaunchDescription

from ecocoast_ros.launching.description import describe


def generate_launch_description() -> LaunchDescription:
    return describe({"controller": "eco"})
