"""`make bench`: speed, memory and tightness beside the peers; see docs/benchmarks.md."""
