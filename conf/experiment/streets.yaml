# @package _global_
# The postmen's street networks of Zeni et al. (2016), with Helsgaun's best values. Each file states its
# postmen, who may idle, and a limit on length. To download them: mtsp fetch +experiment=streets
instances: [ManP-100-0, ManP-100-1, ManP-200-0, ManP-200-1, ManP-50-0, ManP-50-1, ManP-500-0, ManP-500-1,
  RWPToy-100-0, RWPToy-100-1, RWPToy-200-0, RWPToy-200-1, RWPToy-50-0, RWPToy-50-1, RWPToy-500-0,
  RWPToy-500-1, exp-100-5]
ignore: [DISTANCE, SCALE]  # the limit is given below
m: null
algorithms: [lns]
runs: 10
budget:
  seconds: 5
exceptions:
  - {instance: [ManP-100-0, ManP-100-1, ManP-200-0, ManP-200-1, ManP-50-0, ManP-50-1, ManP-500-0,
      ManP-500-1], max_length: 4999.955}
  - {instance: [RWPToy-100-0, RWPToy-100-1, RWPToy-200-0, RWPToy-200-1, RWPToy-50-0, RWPToy-50-1,
      RWPToy-500-0, RWPToy-500-1], max_length: 21599.760000}
  - {instance: [exp-100-5], max_length: 29411.50000}
