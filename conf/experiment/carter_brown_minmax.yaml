# @package _global_
# The small instances of Carter & Ragsdale and of Brown et al., and sgb128, with Helsgaun's best values.
# To download them: mtsp fetch +experiment=carter_brown_minmax
instances: ['11a', '11b', '12a', '12b', '16', '128', eil51, kroD100, mTSP150]
m: [3, 5, 10, 15, 20, 30]
algorithms: [lns]
runs: 10
problem:
  objective: minmax
budget:
  seconds: 1
exceptions:
  - {instance: ['11a', '11b', '12a', '12b', '16'], only_m: [3]}
  - {instance: ['128'], only_m: [10, 15, 30]}
  - {instance: [eil51], only_m: [3, 5, 10]}
  - {instance: [kroD100], only_m: [3, 5, 10, 20]}
  - {instance: [mTSP150], only_m: [3, 5, 10, 20, 30]}
