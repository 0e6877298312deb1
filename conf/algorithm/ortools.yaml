_target_: mtsp.algorithms.adapters.ortools.OrTools
span: 1.0  # min-max: the weight of the longest route, over m
penalty: 0.5  # the lambda of its guided local search
