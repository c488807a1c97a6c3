# The monitor's verdicts on the estimate for header.stamp.
std_msgs/Header header
uint64 step
uint32 epoch
bool safe  # the estimate is fresh and ok, and every constraint certainly holds
string detail  # why no verdict can be given, if so
ConstraintVerdict[] constraints
