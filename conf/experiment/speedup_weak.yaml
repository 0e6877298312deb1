# @package _global_
# Weak scaling: every core has ten islands, so the work grows with the cores.
defaults:
  - speedup
  - _self_
algorithm:
  island_apso:
    islands: 10*cores
  island_hapso:
    islands: 10*cores
