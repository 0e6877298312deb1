# @package _global_
# Strong scaling: the same runs of island APSO and island HAPSO on 1, 2, 4, ... cores, as far as they fit.
instances: [berlin52, pr76, bier127]
m: [3]
algorithms: [island_apso, island_hapso]
cores: auto
runs: 10
budget:
  iterations: 20000  # a few seconds on one core, so that a run on 16 is still long enough to time
algorithm:
  island_apso:
    islands: 16  # every power of two up to this divides the islands evenly
  island_hapso:
    islands: 16
