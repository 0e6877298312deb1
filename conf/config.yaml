# The grid is instances x m x algorithms x runs. docs/configuration.md explains every key.
instances: [att48, berlin52, bier127, pr76, rat99]  # bundled names, paths, globs, folders
instance_dir: null
skip: []  # files of a folder or glob to leave out
generate:  # random instances, in place of the default ones
  kind: null  # uniform or clustered
  cities: null
  count: null
  seed: null
encoding: null  # of instance files that are not Unicode
format: null  # this and the next five are as for `mtsp show`
columns: {}
part: null
ignore: []
time_unit: null
no_road: null
m: [2, 3, 4]  # or by instance, {eil51: [2, 3]}; null is what each file states
algorithms: [apso, hapso]
cores: null  # of one run, such as [1, 2, 4], to measure the speed-up; auto is 1, 2, 4, ... as far as they fit
runs: 20
seed: 0

problem: {}  # such as objective and max_cities; `mtsp grid --cfg` lists every setting with its default
exceptions: []  # other problem settings for some instances or cells

budget:  # whichever comes first, as a number or such as 100*cities; with none, each algorithm's own default
  iterations: null
  seconds: null  # wall-clock time
  evaluations: null
  cpu_seconds: null  # processor time
  target: null  # a cost that ends a run sooner
  target_gap: null  # the same, in percent above the cell's best known value

algorithm: {}  # filled from the files of the algorithm folder

tune:  # for mtsp tune; see docs/tuning.md
  algorithm: null
  space: {}  # by parameter: [low, high], {low: 1, high: 100, log: true}, or a list of choices
  runs: 2000  # in all, the test's included
  test_instances: null  # null is every third by size
  test_runs: null  # null is a fifth of the runs
  retry: false  # repeat the runs that failed

published: null  # a bundled table of rivals' figures, which the report quotes
tables: {}  # tables in your own shape, which the report builds; see docs/analysis.md
name: null  # null is the experiment file's name
output_dir: results/${name}
workers: null  # local processes; null is every allowed core
ranks_per_run: null  # the most MPI ranks that share an island run; null is one an island
guard:  # past these a run is ended and fails
  seconds: null  # null is three times a budget in seconds, plus 30
  memory_mb: null
checkpoint:
  seconds: 300  # how often a long run saves its state; null is never
check_code: true  # before adding to stored runs, repeat the beginning of one and compare
dry_run: false
debug: false  # one run at a time in the main thread, for pdb and profilers
shard:  # a job array's task does its share of the runs
  index: 0
  count: 1
