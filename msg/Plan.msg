# The controller's whole plan. The ECU follows it when a command is late.
std_msgs/Header header
uint64 step                 # of the state that this answers
float64 valid_until_s       # s of vehicle time
float64[] distance_m        # m along the route, n + 1 points
float64[] speed_mps         # m/s expected at each point
bool[] engine_on            # n values, each up to the next point
float64[] engine_torque_nm  # Nm at the crankshaft
float64[] brake_torque_nm   # Nm at the wheels
int8[] gear                 # n values as in TcuCommand, or none
