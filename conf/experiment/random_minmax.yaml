# @package _global_
# The random sets of the papers on learned solvers (Son et al. 2024). The quoted means are from Zheng et al.
# (DPN, 2024).
generate: {kind: uniform, cities: [100, 200, 500], count: 100, seed: 3333}
m: [5, 7, 10, 15, 20, 30, 40, 50]
algorithms: [lns]
runs: 1
problem:
  objective: minmax
budget:
  seconds: 0.005*cities
published: random_minmax
exceptions:
  - {instance: uniform100s3333, only_m: [5, 7, 10]}
  - {instance: uniform200s3333, only_m: [10, 15, 20]}
  - {instance: uniform500s3333, only_m: [30, 40, 50]}
