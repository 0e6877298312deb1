_target_: mtsp.algorithms.pyvrp.PyVrp
