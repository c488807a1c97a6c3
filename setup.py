"""The library and the command, without ROS. colcon builds the ROS package from CMakeLists.txt."""

from setuptools import find_packages, setup

SHIPPED = {f"dd_estimator.shipped.{name}": name for name in ("config", "msg")}

setup(
    packages=[*find_packages(include=["dd_estimator", "dd_estimator.*"]), *SHIPPED],
    package_dir=SHIPPED,
    package_data={"dd_estimator": ["py.typed"], **{package: ["*", "*/*"] for package in SHIPPED}},
)
