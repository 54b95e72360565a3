"""Every combination of the routes, vehicles and parameters in a file."""
