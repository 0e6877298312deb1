# @package _global_
# Table 5 of Gülcü & Örnek (2019), with all four columns measured.
instances: [att48, berlin52, bier127, pr76, rat99]
m: [2, 3, 4]
algorithms: [apso, hapso, ga, aco]
runs: 20
problem:
  distance: rounded  # for att48 too, as in the paper
