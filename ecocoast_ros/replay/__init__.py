"""Shadows a recorded drive with any controller: a reader for each kind of log, and one loop."""

# The options for reading a route that a table of time and speed has too.
LOG_READING = ("columns", "sheet", "time_unit", "speed_unit", "distance_unit", "decimal_mark")
