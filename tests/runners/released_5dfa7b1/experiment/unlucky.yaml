instances: [eil51]
m: [3]
runs: 6
algorithms: [dealer, apso]
budget: {evaluations: 1}
algorithm:
  dealer: {_target_: ideas.Dealer, luck: 0.5}
