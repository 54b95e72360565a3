"""A vehicle behind a CAN bus: its signals, the link to it, and recorded logs. No ROS."""
