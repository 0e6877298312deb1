_target_: mtsp.algorithms.lns.Lns
