instances: [eil51]
m: [3]
runs: 1
algorithms: [apso, hapso, island_apso, island_hapso, ga, aco, lns, island_lns, chain, exact, ortools, pyvrp, dealer, turning]
budget: {iterations: 30}
algorithm:
  lns: {budget: {evaluations: 9000}}
  dealer: {_target_: ideas.Dealer}
  turning: {_target_: mtsp.algorithms.pso.Hapso, operators: ideas.turn}
