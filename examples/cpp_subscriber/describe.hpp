#pragma once

#include <string>

#include "dd_estimator/msg/interval_hull.hpp"

std::string describe(const dd_estimator::msg::IntervalHull & hull);
