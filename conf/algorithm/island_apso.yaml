_target_: mtsp.algorithms.islands.IslandApso
islands: 10
particles: 5  # on each island
interval: 10  # iterations between migrations
topology: ring  # or complete, random, and the controls none and self
replace: 0.8  # the share of an island's particles that a migrant replaces
two_opt: 1.0  # this and the next two are the operators' relative weights
relink: 1.0
swap: 1.0
operators: null  # your own, such as mine.follow; see docs/next-paper.md
operator_parameters: null  # their parameters; easier to set and sweep one by one, as follow__share
initial: null  # your own start
migration: null  # your own rule, in place of the topology
