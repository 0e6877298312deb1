_target_: mtsp.algorithms.pso.Hapso
particles: 50
alpha: 0.4  # GRASP's threshold: 0 is greedy, 1 is random
