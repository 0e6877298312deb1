_target_: mtsp.algorithms.pso.Apso
particles: 50
