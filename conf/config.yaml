defaults:
  - _self_
  - solver: pdhg
  - policy: classic
  - problem: assignment
  - study: null
  - cluster: local
  - run: default
  - override hydra/sweeper: saddlebench

# These keys describe a run, and may be swept.
seed: 0 # the same seed gives every solver the same instance
rescale: null # true equilibrates the problem for any method, false for none; null leaves it to the method
kernel: true # false takes the generic NumPy path even where a fused kernel exists
threads: 1 # threads of one run
stop:
  rule: error # or another rule, or the name of a metric
  tol: 1.0e-6
  atol: 0.0 # an absolute tolerance on the objective, for a problem whose optimum is 0
  max_iter: 100000
  max_seconds: null
  beta: 1.0 # smoothing of the smoothed gap
trace:
  every: null # also a row every k iterations, in the run's own store
  snapshots: 0 # how many iterates to keep
  smoothed_gap: false # also record the smoothed gap
  metrics: [] # configs of the group `metric`, such as [distance]; metric.NAME.KEY=VALUE changes their keys
  reference: # the solution that metrics such as distance compare with
    path: null # a .npy file with x, or a .npz file with any of x, y and objective; null computes it
    tol: 1.0e-10
    max_iter: 1000000
read: # how to read problem.path; null detects it from the file
  encoding: null
  delimiter: null
  decimal: null
  header: null
  label_column: null
  array: null
inputs: {} # the files that a study lets its user give

# These keys hold for the whole command, and never affect a result.
out: null # a folder or fsspec URL; null means results/<study or problem>
report: true # false leaves out the figures and report.html
dry_run: false # print the plan and run nothing
rerun: false # repeat runs that are already stored
fail_fast: false # stop at the first failed run
max_runs: 1000000 # a sweep that has more runs to do is refused
storage_options: {} # passed to fsspec; never stored or printed

# Fair tuning: the whole grid of these keys runs on other seeds or files, and only each contender's best on `seed`.
tune: null # swept keys of the solver or policy, such as policy.ratio
tune_seeds: null # null means three from 100 on
tune_files: null # null means every third file of problem.path
tune_trials: null # how many values each contender tries where a key is an interval(); null means 20

hydra:
  job:
    name: saddlebench
