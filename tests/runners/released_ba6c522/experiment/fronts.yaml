instances: [eil51]
m: [3]
runs: 1
algorithms: [lns, epsilon, nsga2]
problem: {objective: pareto}
budget: {evaluations: 600}
