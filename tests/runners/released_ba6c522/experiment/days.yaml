instances: [day.csv]
m: null
runs: 1
algorithms: [lns, ortools]
problem: {objective: minmax, measure: duration}
budget: {iterations: 30}
