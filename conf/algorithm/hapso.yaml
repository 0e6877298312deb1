_target_: mtsp.algorithms.pso.Hapso
particles: 50
alpha: 0.4  # GRASP's threshold: 0 is greedy, 1 is random
grasp_iterations: 1  # a GRASP returns the shortest of this many tours
grasp_runs: null  # how many GRASPs the particles share; null is one for each
two_opt: 1.0  # this and the next two are the operators' relative weights
relink: 1.0
swap: 1.0
operators: null  # your own, such as mine.follow; see docs/next-paper.md
operator_parameters: null  # their parameters; easier to set and sweep one by one, as follow__share
initial: null  # your own start
