defaults:
  - _self_
  - instance: haverly
  - solver: esblab
  - presolve: default
  - relaxation: rlt
  - tightening: default
  - cuts: default
  - engine: native
  - selector: best_bound
  - rule: reliability_esb
  - heuristic: auto
  - tracking: mlflow
  - experiment: none
  - override hydra/job_logging: none
  - override hydra/hydra_logging: none

iter_max: 4 # steps of esb's search on each side of a variable
eps: 1.0e-6 # the least gain that a child counts for in a branching score
rule_path: null # the Python file of rule=file

gap: 1.0e-3 # stop at this relative gap
abs_gap: 1.0e-6 # or at this absolute gap
feas_tol: 1.0e-6
time_limit: 3600 # seconds
work_limit: null # counted work, in units of about a second. With one thread and one worker, runs under it repeat exactly.
node_limit: null # nodes created
iteration_limit: null # nodes taken from the queue
gap_cutoff: true # tighten away what cannot beat the incumbent by more than the gap
cutoff: null # search only for an objective that is better than this
duals: false # give the multipliers of the rows and bounds
solutions: null # how many of the best solutions to give
solution_distance: null # by so much a continuous variable sets two of them apart
threads: 1
workers: 1 # processes for one solve
cluster: null # the address of a Ray cluster for the workers, such as auto
checkpoint: null # a file in which the search is saved, and from which it goes on
seed: 0
permute: false # shuffle the variables and rows by the seed
trace: false # write trace.csv, with a row for each node, and tree.png
certificate: false # write proof.gz, which python -m esblab.check verifies

statistics: false # print where the time went
resume: true # a sweep that did not finish goes on where it stopped

hydra:
  run:
    dir: outputs/${now:%Y-%m-%d}/${now:%H-%M-%S-%f}
  sweep:
    dir: outputs/${now:%Y-%m-%d}/${now:%H-%M-%S-%f}
  job:
    name: esblab
  help:
    app_name: esblab
    template: |
      esblab solves nonconvex QCQPs and other nonlinear models to proven global optimality.

        esblab                                     solve the built-in instance
        esblab model.lp time_limit=60              solve a model file
        esblab -m rule=basic,esb iter_max=2,4,8    run a sweep
        esblab conflict model.lp                   why a model is infeasible
        esblab ranges model.lp within=0.01         how far each variable can move near the optimum
        esblab STUB -AMPL                          as a solver of AMPL, JuMP or Pyomo's asl:
        esblab report                              tables and plots of the last sweep
        esblab ui                                  its comparison in MLflow
        esblab tune --help                         search for better keys with Optuna

      `python -m esblab` is the same command.

      Choose from a group with group=option:

      $APP_CONFIG_GROUPS
      Set a value with key=value or group.key=value:

      $CONFIG
      --cfg job prints the config that a command would run. --hydra-help lists the other flags.
