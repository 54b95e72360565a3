"""The ECU's room: it decides what reaches the vehicle."""
