"""Finds the vehicle on the route, from satellite fixes and its odometer."""
