#include "describe.hpp"
#include "rclcpp/rclcpp.hpp"

int main(int argc, char ** argv)
{
  using dd_estimator::msg::IntervalHull;
  rclcpp::init(argc, argv);
  auto node = rclcpp::Node::make_shared("subscriber");
  auto subscription = node->create_subscription<IntervalHull>(
    "hull", 10, [&node](const IntervalHull & hull) {
      RCLCPP_INFO(node->get_logger(), "%s", describe(hull).c_str());
    });
  rclcpp::spin(node);
  rclcpp::shutdown();
}
