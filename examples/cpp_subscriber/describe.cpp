#include "describe.hpp"

#include <sstream>

std::string describe(const dd_estimator::msg::IntervalHull & hull)
{
  if (hull.status != dd_estimator::msg::IntervalHull::OK) {
    return "no guarantee: " + hull.status;
  }
  std::ostringstream text;
  for (std::size_t i = 0; i < hull.state_names.size(); ++i) {
    text << hull.state_names[i] << " in [" << hull.lower[i] << ", " << hull.upper[i] << "] ";
  }
  return text.str();
}
