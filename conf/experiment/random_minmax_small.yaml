# @package _global_
# The random sets of the papers on learned solvers (Son et al. 2024). The quoted means are from Table 1 of
# the Generate-and-Split paper (ECAI 2025).
generate: {kind: uniform, cities: [50, 100], count: 100, seed: 3333}
m: [2, 3, 4, 5, 6, 7, 8, 9, 10]
algorithms: [lns]
runs: 1
problem:
  objective: minmax
budget:
  seconds: 0.005*cities
published: random_minmax_small
