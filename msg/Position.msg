# Where the map finds the vehicle on the route. Published only while there is a source of fixes.
std_msgs/Header header
uint64 step             # of the state that this answers
float64 time_s          # s of vehicle time
float64 odometer_m      # m, that state's distance_m, from which previews and plans count too
float64 distance_m      # m along the route; it stands still while the status is searching or off_route
float64 doubt_m         # m, its standard deviation; -1 while there is no place
string status           # searching, found, uncertain or off_route
float64 wheel_scale 1.0 # metres of route for each metre of the odometer
float64 fix_lag_s       # s by which the fixes are seen to lag the wheels
float64 since_fix_s     # s since the last fix that was believed; -1: none yet
uint64 rejected         # fixes that were not believed, since the start
bool finished           # the vehicle has passed the end of the road
