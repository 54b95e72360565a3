"""What is asked of engine, brake and gearbox."""

Controls = tuple[bool, float, float]  # engine on, engine torque, brake torque

DECLUTCHED = 0  # as a gear; the others count from 1
NO_GEAR = -1  # in a state: not known; in a command: top gear, declutched only while start_stop has the engine off
