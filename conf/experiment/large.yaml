# @package _global_
# TSPLIB's largest instances, with Helsgaun's best values. To download them: mtsp fetch +experiment=large
instances: [pla7397, rl11849, usa13509, brd14051, d15112, d18512, pla33810, pla85900]
m: [3, 5, 10, 20]
algorithms: [lns]
runs: 10
problem:
  objective: minsum
  max_cities: null
budget:
  seconds: 0.002*cities
