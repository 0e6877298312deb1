# @package _global_
# mTSPLib, min-max with no bounds.
defaults:
  - mtsplib
  - _self_
problem:
  objective: minmax
exceptions: []
