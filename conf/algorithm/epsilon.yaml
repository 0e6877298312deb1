_target_: mtsp.algorithms.epsilon.EpsilonConstraint
solver: lns  # any min-sum algorithm that supports max_length; solver__NAME sets a parameter of it
steps: 20  # runs, each with a lower limit
