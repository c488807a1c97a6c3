# `colcon test` in the official images. They have ros2 launch and rosbag2, which the wheels lack.
name: colcon

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  test:
    strategy:
      fail-fast: false
      matrix:
        distro: [humble, jazzy, kilted]
    runs-on: ubuntu-latest
    timeout-minutes: 60
    container: ros:${{ matrix.distro }}-ros-base
    defaults:
      run:
        shell: bash
    env:
      DEBIAN_FRONTEND: noninteractive
      PIP_BREAK_SYSTEM_PACKAGES: "1"
      # A skip in these folders is a failure.
      DD_MUST_RUN: launch_tests interval
    steps:
      - uses: actions/checkout@v4
        with:
          path: src/dd_estimator

      - name: Install the dependencies as the README says
        run: |
          apt-get update
          rosdep update --rosdistro "$ROS_DISTRO"
          rosdep install --from-paths src --ignore-src --default-yes
          numpy="numpy==$(python3 -c 'import numpy; print(numpy.__version__)')"
          python3 -m pip install --user numba "coverage>=7.6.1" "$numpy"
          # For the tests that would otherwise skip.
          python3 -m pip install --user mpmath rosbags mcap "$numpy"

      - name: Build
        run: |
          # shellcheck source=/dev/null
          source "/opt/ros/$ROS_DISTRO/setup.bash"
          colcon build --event-handlers console_direct+

      - name: Test
        run: |
          # shellcheck source=/dev/null
          source install/setup.bash
          colcon test --event-handlers console_direct+ --return-code-on-test-failure
          colcon test-result --verbose
