# @package _global_
# The trade-off between the total length and the longest route, at equal processor time. nsga2 needs the extra pymoo.
instances: [eil51, berlin52, eil76, rat99]
m: [3, 5]
algorithms: [lns, epsilon, nsga2]
runs: 5
problem:
  objective: pareto
budget:
  cpu_seconds: 1
