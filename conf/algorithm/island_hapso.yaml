_target_: mtsp.algorithms.islands.IslandHapso
