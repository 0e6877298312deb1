# @package _global_
# HAPSO, lns and their chain on Table 5's cells: at equal evaluations, and at equal processor time.
defaults:
  - table5
  - _self_
algorithms: [hapso, lns, chain, hapso_cpu, lns_cpu, chain_cpu]
budget:
  evaluations: 50000
algorithm:
  chain:
    shares: [0.3, 0.7]
  hapso_cpu:
    _target_: hapso
    label: hapso
    budget: {cpu_seconds: 0.2}
  lns_cpu:
    _target_: lns
    label: lns
    budget: {cpu_seconds: 0.2}
  chain_cpu:
    _target_: mtsp.Chain
    label: chain
    stages: [hapso, lns]
    shares: [0.3, 0.7]
    budget: {cpu_seconds: 0.2}
