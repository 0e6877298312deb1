instances: [eil51]
m: [3]
runs: 2
algorithms: [island_hapso]
cores: [1, 2]
budget: {iterations: 200, target: 480}
