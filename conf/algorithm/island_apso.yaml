_target_: mtsp.algorithms.islands.IslandApso
