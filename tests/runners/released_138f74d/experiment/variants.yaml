instances: [eil51, berlin52]
m: [3]
runs: 1
algorithms: [lns, hapso]
budget: {iterations: 300}
problem: {objective: minmax}
exceptions:
  - {instance: eil51, depots: [1, 1, 7], open: true}
  - {instance: berlin52, objective: minsum, min_cities: 0, min_salesmen: 2, max_cities: 40, salesman_cost: 9}
