# @package _global_
# The islands experiment at equal wall time.
defaults:
  - islands
  - _self_
budget:
  seconds: 0.2
