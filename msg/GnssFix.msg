# A position from a satellite receiver, on the vehicle's clock. A simulated receiver sends one with every state.
std_msgs/Header header
uint64 step                     # of the newest state
float64 time_s                  # s of vehicle time
float64 latitude_deg            # on WGS 84
float64 longitude_deg
bool valid true                 # false: the receiver has no position, or only extrapolates one
bool stamped true               # time_s is when it was measured; false: when it arrived
float64 doubt_m                 # m, the standard deviation that the receiver states; 0: none
float64 true_distance_m -1.0    # m along the route at that state, which only a simulation knows; else -1
