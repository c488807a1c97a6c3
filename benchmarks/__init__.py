"""`make bench`: speed, memory and tightness, beside the peers. docs/benchmarks.md has the method."""
