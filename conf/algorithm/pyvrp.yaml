_target_: mtsp.algorithms.adapters.pyvrp.PyVrp
