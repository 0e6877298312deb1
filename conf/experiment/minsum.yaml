# @package _global_
# He & Hao's (2022) min-sum sets S and L, with no cap. To download them: mtsp fetch +experiment=minsum
instances: [eil51, kroD100, rd100, mtsp150, ch150, kroA200, lin318, att532, rat783, pcb1173, nrw1379,
  fl1400, d1655, u2152, pr2392, pcb3038, fl3795, fnl4461, rl5915]
m: [3, 5, 10, 20, 30]
algorithms: [lns]
runs: 10
problem:
  objective: minsum
  max_cities: null
  distance: real
budget:
  seconds: 0.002*cities
published: minsum
exceptions:
  - {instance: [eil51], only_m: [3, 5, 10]}
  - {instance: [kroD100, rd100, kroA200, lin318, att532, rat783, pcb1173, nrw1379, fl1400, d1655, u2152,
      pr2392, pcb3038, fl3795, fnl4461, rl5915], only_m: [3, 5, 10, 20]}
  - {instance: att532, distance: native}
