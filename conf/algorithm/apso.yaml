_target_: mtsp.algorithms.pso.Apso
particles: 50
two_opt: 1.0  # this and the next two are the operators' relative weights
relink: 1.0
swap: 1.0
operators: null  # your own, such as mine.follow; see docs/next-paper.md
operator_parameters: null  # their parameters; easier to set and sweep one by one, as follow__share
initial: null  # your own start
