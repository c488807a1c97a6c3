# Bounds on each state at header.stamp. They are guaranteed only if status is OK.
string OK="ok"
string WAITING="waiting"
string INCONSISTENT="inconsistent"
string UNVERIFIED="unverified"

std_msgs/Header header
uint64 step
uint32 epoch  # rises whenever the estimate starts anew; stamps rise strictly within one
string status
string[] state_names
bool[] is_angle  # such a state lies within its bounds modulo 2 pi
float64[] lower
float64[] upper
string[] wrong_readings  # this step's readings that are certainly outliers
string detail  # while WAITING, what for
