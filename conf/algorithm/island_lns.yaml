_target_: mtsp.algorithms.islands.lns.IslandLns
islands: 8  # the most cores of a run; best one a rank
removed: 10  # this and the rest are as for lns
string: 10
neighbours: 6
round_length: 0.7
hot: 2.5
cold: 0.02
population: 300
front_size: 200
