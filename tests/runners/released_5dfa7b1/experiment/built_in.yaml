instances: [eil51]
m: [3]
runs: 2
algorithms: [apso, hapso, island_apso, island_hapso, ga, aco, lns, island_lns, chain, dealer, turning, rival]
budget: {iterations: 30}
algorithm:
  dealer: {_target_: ideas.Dealer}
  turning: {_target_: mtsp.algorithms.pso.Hapso, operators: ideas.turn}
  rival: {_target_: mtsp.External, command: "python3 rival.py {instance} {m}"}
