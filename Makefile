# Each target sets up what it needs under .ros; see scripts/with-ros.
EXAMPLE ?= vdp_mu5
DURATION ?= 10
# One more than the cores, since the ROS tests mostly wait.
JOBS ?= $(shell echo $$(($$(getconf _NPROCESSORS_ONLN) + 1)))
ROS := scripts/with-ros

.PHONY: demo test bench bench-node clean

demo:
	@$(ROS) demo $(EXAMPLE) --duration $(DURATION)

test:
	@$(ROS) pytest --numprocesses $(JOBS) --maxprocesses 8 --dist worksteal $(ARGS)

bench:
	@DD_REQUIREMENTS=bench $(ROS) python -m benchmarks $(ARGS)

bench-node:
	@$(ROS) python benchmarks/node.py $(ARGS)

clean:
	rm -rf .ros
