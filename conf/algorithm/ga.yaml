_target_: mtsp.algorithms.ga.Ga
population: 100
children: 50  # an iteration
crossover: 0.85  # this and the next two are chances for each child
mutation: 0.5
two_opt: 0.33
