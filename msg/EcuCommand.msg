# The ECU's decision, which the vehicle carries out.
std_msgs/Header header
uint64 step                 # of the newest state
float64 valid_until_s       # s of vehicle time
bool engaged                # false: the driver drives, the engine runs and both torques are 0
bool engine_on
float64 engine_torque_nm    # Nm at the crankshaft
float64 brake_torque_nm     # Nm at the wheels
int8 gear -1                # from 1; 0: declutched; -1: top gear, declutched only while start_stop has the engine off
