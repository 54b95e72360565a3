# The road ahead, on the route's grid, from the last point at or behind the vehicle.
std_msgs/Header header
uint64 step                     # of the state that this answers
float64 valid_until_s           # s of vehicle time
float64[] distance_m            # m along the route, n + 1 points
float64[] grade                 # rise over run, n values, each up to the next point
float64[] reference_speed_mps   # m/s at each point
bool ends                       # the route, or its stretch inside the eco envelope, ends at the last point
string outside                  # why the vehicle's place is outside the eco envelope, or empty
string outside_next             # why the envelope ends at the last point, or empty
float64 band_mps                # m/s that the speed may stray from the reference; 0: as configured
float64 set_speed_mps           # m/s that is set now, by parameter or by the vehicle; 0: the route's speeds hold
