"""The map, the controllers and the ECU's gate, free of ROS."""
