cmake_minimum_required(VERSION 3.16)
project(cpp_subscriber CXX C)
set(CMAKE_CXX_STANDARD 17)

find_package(ament_cmake REQUIRED)
find_package(dd_estimator REQUIRED)

add_library(describe STATIC describe.cpp)
target_link_libraries(describe PUBLIC dd_estimator::dd_estimator__rosidl_typesupport_cpp)

# The ROS wheels have no rclcpp; the library above builds without it.
find_package(rclcpp QUIET)
if(rclcpp_FOUND)
  add_executable(subscriber subscriber.cpp)
  target_link_libraries(subscriber describe rclcpp::rclcpp)
  install(TARGETS subscriber DESTINATION lib/${PROJECT_NAME})
endif()

ament_package()
