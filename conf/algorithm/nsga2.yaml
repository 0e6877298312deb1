_target_: mtsp.algorithms.adapters.nsga2.Nsga2
population: 40
crossover: 0.5  # the share of children with two parents
local_search: 0.2  # the share of children that get a local search
