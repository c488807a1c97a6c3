# A union of boxes over some of the states.
# Box i bounds states[j] by lower[i * n + j] and upper[i * n + j], for n states.
string[] states
float64[] lower
float64[] upper
