_target_: mtsp.algorithms.islands.IslandHapso
islands: 10
particles: 5  # on each island
interval: 10  # iterations between migrations
topology: ring  # or complete, random, and the controls none and self
replace: 0.8  # the share of an island's particles that a migrant replaces
alpha: 0.4
