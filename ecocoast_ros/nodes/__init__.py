"""The ROS 2 nodes, and the two ways to start their graph."""
