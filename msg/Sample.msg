# Values of any of the model's inputs or measurements, taken at header.stamp.
std_msgs/Header header
string[] names
float64[] values  # one per name; NaN is no value
