instances: [eil51]
m: [2]
runs: 1
algorithms: [hapso]
problem: {depots: [1, 40]}
budget: {iterations: 30}
