"""Starting the graph and seeing it to its end, by our own supervisor or by `ros2 launch`."""
