# @package _global_
# HAPSO, the controls and the real topologies on Table 5's cells, at equal particle steps.
defaults:
  - default
  - _self_
algorithms: [hapso, island_hapso]
algorithm:
  island_hapso:
    topology: [none, self, ring, complete, random]
