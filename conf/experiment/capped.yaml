# @package _global_
# Min-sum with the literature's caps. Only pr76 is bundled: put the other files in a folder and set instance_dir.
instances: [pr76, pr152, pr226, pr299, pr439, pr1002]
m: [5, 10, 15]
algorithms: [lns]
runs: 10
budget:
  seconds: 30
exceptions:
  - {instance: pr76, max_cities: 20}
  - {instance: pr152, max_cities: 40}
  - {instance: pr226, max_cities: 50}
  - {instance: pr299, max_cities: 70}
  - {instance: pr439, max_cities: 100}
  - {instance: pr1002, max_cities: 220}
