instances: [eil51]
m: [3]
runs: 1
algorithms: [apso, hapso, island_apso, island_hapso, ga, aco, lns, island_lns, ortools, by_path, mine, greedier, turning]
budget: {iterations: 30}
algorithm:
  lns: {budget: {iterations: 9000}}
  by_path: {_target_: mtsp.algorithms.ortools.OrTools, span: 2}
  mine: {_target_: own.Mine}
  greedier: {_target_: own.Greedier}
  turning: {_target_: mtsp.algorithms.pso.Hapso, operators: own.turn}
