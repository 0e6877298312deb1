# @package _global_
# Runs when no experiment is named. The same runs as table5, but any other instance keeps its own metric.
defaults:
  - table5
  - _self_
problem:
  distance: native
exceptions:
  - {instance: bundled/att48, distance: rounded}  # and not a file of yours with that name
