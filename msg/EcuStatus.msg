# What the ECU's gate does, and why.
std_msgs/Header header
uint64 step         # of the newest state
float64 time_s      # s of vehicle time
float64 distance_m  # m along the route
bool engaged
string reason       # of the last transition
string blocked_by   # what would refuse a request now, or empty
string[] limits     # what changed the command: torque, min_off, torque_rate, acceleration
bool bridging       # the command is late and the plan stands in
string state        # of the engagement
string warning      # the reason of an announced hand-back, or empty
float64 handback_in_s   # s until then
