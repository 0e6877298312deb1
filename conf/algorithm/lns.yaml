_target_: mtsp.algorithms.lns.Lns
removed: 10  # cities an iteration, on average
string: 10  # the longest string removed
neighbours: 6  # a city goes back beside one of this many
round_length: 0.7  # iterations a round of annealing, over the square of the number of cities
hot: 2.5  # the first and last temperature of a round, in typical edge lengths
cold: 0.02
population: 300  # the most solutions that breed at once; 0 for annealing alone
front_size: 200  # under the objective pareto: the most points of the front
