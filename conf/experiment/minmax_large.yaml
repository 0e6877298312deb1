# @package _global_
# He & Hao's min-max set L. To download them: mtsp fetch +experiment=minmax_large
instances: [nrw1379, fl1400, d1655, u2152, pr2392, pcb3038, fl3795, fnl4461, rl5915]
m: [3, 5, 10, 20]
algorithms: [lns]
runs: 10
problem:
  objective: minmax
  distance: real
budget:
  seconds: 0.002*cities
