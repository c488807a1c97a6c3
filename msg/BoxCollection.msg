# The set of states at header.stamp: the product of the groups' unions.
# The fields before the groups are those of IntervalHull.
std_msgs/Header header
uint64 step
uint32 epoch
string status
string[] state_names
bool[] is_angle
BoxGroup[] groups
