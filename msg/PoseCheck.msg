# Bounds on the error of another localiser's pose at header.stamp, and the verdict on it.
string RIGHT="right"  # both errors are certainly within watch_metres and watch_radians
string WRONG="wrong"  # one certainly is not
string UNKNOWN="unknown"

std_msgs/Header header
uint64 step
uint32 epoch
string verdict
float64 position_error_lower  # metres from the true position
float64 position_error_upper
float64 heading_error_lower  # radians from the true heading
float64 heading_error_upper
# The pose that is judged: the localiser's last, carried on by odometry. NaN if there is none.
float64 x
float64 y
float64 yaw
float64 age  # seconds since the localiser stated it
string detail  # while UNKNOWN, why
