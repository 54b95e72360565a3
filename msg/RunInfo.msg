# Published once, so that a bag tells how it was made.
std_msgs/Header header
string route            # the name of the road that is really driven
bool generated          # the road is generated, not measured
float64 length_m        # m to be driven
string configuration    # every parameter, as JSON
string[] route_notes    # what the route's reader assumed or dropped
string[] route_warnings # what it doubts
