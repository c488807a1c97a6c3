# For how long after header.stamp each constraint is certainly kept, whatever the inputs do.
std_msgs/Header header
uint64 step
uint32 epoch
float64 checked  # seconds after the stamp up to which the monitor has looked
string[] names
float64[] seconds  # at most `checked`; -1 if it is not certain even at the stamp
