# @package _global_
# Table 5 under six readings of the paper's GRASP. The report sets each beside the published figures.
defaults:
  - table5
  - _self_
algorithm:
  hapso:
    grasp_runs: [null, 1]
    grasp_iterations: [1, 10, 30]  # 50 tours for each particle would add over 2% to a run's evaluations
