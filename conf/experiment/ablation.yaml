# @package _global_
# HAPSO on Table 5's cells, with each of its parts taken away in turn.
defaults:
  - default
  - _self_
algorithms: [hapso, no_grasp, no_two_opt, no_relink, no_swap]
algorithm:
  no_grasp: {_target_: mtsp.algorithms.pso.Apso, label: no GRASP}
  no_two_opt: {_target_: mtsp.algorithms.pso.Hapso, two_opt: 0, label: no 2-opt}
  no_relink: {_target_: mtsp.algorithms.pso.Hapso, relink: 0, label: no relinking}
  no_swap: {_target_: mtsp.algorithms.pso.Hapso, swap: 0, label: no swap}
  # Not run unless you name it: its effort is far less, so a report gives it no verdict.
  grasp_alone: {_target_: mtsp.algorithms.pso.Hapso, budget: {iterations: 0}, label: GRASP alone}
