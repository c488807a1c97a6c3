# Bounds on weighted sums of the states, for the ok estimate with this stamp, step and epoch.
# Sum i has the weight directions[i * n + j] on state_names[j], for n states.
std_msgs/Header header
uint64 step
uint32 epoch
string[] state_names
float64[] directions
float64[] lower
float64[] upper
