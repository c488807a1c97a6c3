cmake_minimum_required(VERSION 3.16)
project(dd_estimator)

find_package(ament_cmake REQUIRED)
find_package(ament_cmake_python REQUIRED)
find_package(rosidl_default_generators REQUIRED)
find_package(std_msgs REQUIRED)

rosidl_generate_interfaces(${PROJECT_NAME}
  msg/BoxCollection.msg
  msg/BoxGroup.msg
  msg/ConstraintVerdict.msg
  msg/IntervalHull.msg
  msg/LinearBounds.msg
  msg/PoseCheck.msg
  msg/SafeTimes.msg
  msg/SafetyReport.msg
  msg/Sample.msg
  srv/Reset.srv
  DEPENDENCIES std_msgs
)

# rosidl installs the Python package dd_estimator, and our sources join it there.
ament_get_python_install_dir(python_dir)
install(DIRECTORY dd_estimator DESTINATION ${python_dir} PATTERN __pycache__ EXCLUDE)
install(DIRECTORY config msg DESTINATION ${python_dir}/${PROJECT_NAME}/shipped)
# A node cannot write bytecode into a read-only install, and would then start half a second later.
find_package(Python3 REQUIRED COMPONENTS Interpreter)
install(CODE "execute_process(COMMAND \"${Python3_EXECUTABLE}\" -m compileall -q
  \"\$ENV{DESTDIR}\${CMAKE_INSTALL_PREFIX}/${python_dir}/${PROJECT_NAME}\")")
install(DIRECTORY config launch DESTINATION share/${PROJECT_NAME} PATTERN __pycache__ EXCLUDE)

foreach(node estimator guard monitor plant resume_bag scoreboard wait_ready)
  install(PROGRAMS scripts/node DESTINATION lib/${PROJECT_NAME} RENAME ${node})
endforeach()
install(PROGRAMS scripts/demo scripts/dd-estimator DESTINATION lib/${PROJECT_NAME})
install(PROGRAMS scripts/dd-estimator DESTINATION bin)

option(BUILD_TESTING "Register the tests" ON)
find_package(ament_cmake_pytest QUIET)
if(BUILD_TESTING AND ament_cmake_pytest_FOUND)
  # Not from the source folder, whose package has no messages and would hide the installed one.
  ament_add_pytest_test(pytest test TIMEOUT 3600 WORKING_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR}
    APPEND_ENV PYTHONPATH=${CMAKE_CURRENT_SOURCE_DIR}/test)  # pytest 6 has no `pythonpath` option
endif()

ament_export_dependencies(rosidl_default_runtime std_msgs)
ament_package()
