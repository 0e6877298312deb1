instances: [rat99]
m: [3]
runs: 1
algorithms: [lns, island_hapso]
problem: {objective: minmax}
algorithm:
  lns: {budget: {iterations: 150000}}
  island_hapso: {budget: {iterations: 6000}}
workers: 2
