# @package _global_
# A corner of Table 5 that takes seconds.
defaults:
  - default
  - _self_
instances: [att48, berlin52]
m: [2, 3]
algorithms: [apso, hapso]
runs: 5
