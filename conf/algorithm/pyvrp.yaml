_target_: mtsp.algorithms.adapters.pyvrp.PyVrp
history: 300  # of late acceptance; a shorter one settles sooner
neighbours: 50  # the nearest cities that the local search tries for each city
perturbations: 25  # the most changes that an iteration makes before its local search
