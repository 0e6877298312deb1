_target_: mtsp.algorithms.aco.Aco
ants: 50
beta: 2.0  # the weight of distance against pheromone
evaporation: 0.05
two_opt: 0.33  # the chance for each ant
