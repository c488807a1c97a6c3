# What is certain about one constraint.
string SAFE="safe"
string VIOLATED="violated"
string UNKNOWN="unknown"

string name
string verdict
# The margin is positive where the constraint holds. These are its bounds over the set.
float64 margin
float64 best_margin
