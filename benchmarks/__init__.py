"""`make bench`: speed, memory and tightness beside the peers; see docs/benchmarks.md.

Our observer runs through `Observer.step`. A time is the mean over a log, in most tables from the
best of several runs. "Times real time" counts the observer alone. The span is taken at three steps
of a log. All parts together take about 25 minutes.
"""
