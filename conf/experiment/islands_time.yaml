# @package _global_
# The islands experiment at equal wall time.
defaults:
  - islands
  - _self_
budget:
  seconds: 0.2
ranks_per_run: 1  # hapso has one core, and more would give the islands more work in the same time
