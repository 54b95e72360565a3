# The controller's advice to the ECU.
std_msgs/Header header
uint64 step                     # of the state that this answers
float64 valid_until_s           # s of vehicle time
float64 preview_valid_until_s   # s; expiry of the preview that this rests on
bool engine_on
float64 engine_torque_nm        # Nm at the crankshaft
float64 brake_torque_nm         # Nm at the wheels
string release                  # why the controller gives up control, or empty
bool fallback                   # no plan kept the speed limits, or the solve failed
float64 solve_time_s            # s of wall time; 0 when the controller was not asked
int8 gear -1                    # from 1; 0: declutched; -1: top gear, declutched only while start_stop has the engine off
string warning                  # the reason of a release that the controller foresees, or empty
float64 release_in_s            # s until then
