# The nearest vehicle ahead in our lane. Its source goes on sending on an empty road, since silence is a fault.
std_msgs/Header header
uint64 step                 # of the newest state
float64 time_s              # s of vehicle time at which it was measured
float64 valid_until_s       # s
bool present                # false: the road ahead is empty
float64 gap_m               # m from our front to its rear
float64 speed_mps           # m/s over the ground
float64 speed_doubt_mps     # m/s by which noise or rounding may change that speed; 0: it is exact
