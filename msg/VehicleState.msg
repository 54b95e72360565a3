# What the vehicle reports. Torques and the engine flag are those of the interval that ends here.
std_msgs/Header header
uint64 step                 # counts the states of a run from 0; answers repeat it
float64 time_s              # s of vehicle time, from 0; every valid_until_s is on this clock
float64 valid_until_s       # s
float64 distance_m          # m along the route
float64 speed_mps           # m/s
bool engine_on              # the engine is fuelled
float64 engine_torque_nm    # Nm at the crankshaft
float64 brake_torque_nm     # Nm at the wheels
float64 fuel_g              # g used since the start
bool brake_pedal            # the driver brakes
bool accelerator_pedal      # the driver accelerates
bool engage_button          # the driver asks for eco control; each press is one request
bool engaged                # the vehicle follows the ECU's commands
bool finished               # the run's last state
string fault                # why this state must not be trusted, or empty
int8 gear -1                # from 1; 0 while declutched; -1: not known
float64 set_speed_mps       # m/s that the driver has set in the vehicle; 0: not reported
bool clutch_pedal           # the driver declutches
bool factory_cruise         # the vehicle's own cruise control is active
string[] unreported         # the fields that this vehicle does not report; they hold estimates or defaults
string warning              # the reason of a hand-back that the vehicle's side foresees, or empty
