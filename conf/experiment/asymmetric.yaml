# @package _global_
# TSPLIB's asymmetric instances, with Helsgaun's best values.
# To download them: mtsp fetch +experiment=asymmetric
instances: [br17, ft53, ftv110, ftv130, ftv140, ftv160, ftv33, ftv35, ftv38, ftv44, ftv55, ftv70, p43,
  rbg323, rbg403, ry48p]
m: [5]
algorithms: [lns]
runs: 10
problem:
  objective: minsum
  max_cities: null
budget:
  seconds: 5
