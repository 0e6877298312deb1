# @package _global_
# He & Hao's min-max set S. To download it: mtsp fetch +experiment=minmax
instances: [eil51, kroD100, rd100, mtsp150, ch150, kroA200, lin318, att532, rat783, pcb1173]
m: [3, 5, 10, 20, 30]
algorithms: [lns]
runs: 10
problem:
  objective: minmax
  distance: real
budget:
  seconds: 10
published: minmax
exceptions:
  - {instance: eil51, only_m: [3, 5, 10]}
  - {instance: [kroD100, rd100, kroA200, lin318, att532, rat783, pcb1173], only_m: [3, 5, 10, 20]}
  - {instance: att532, distance: native}
