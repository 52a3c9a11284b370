# @package _global_
# The set-up of Dey, Han and Wang. Everything is spelled out, so that no change of a default reaches it.
# The engine is free: engine=highs_cold is the paper's.
defaults:
  - override /presolve: none
  - override /relaxation: mccormick
  - override /tightening: none
  - override /cuts: none
  - override /selector: best_bound
  - override /rule: esb
  - override /heuristic: ipopt

iter_max: 4
eps: 1.0e-6
gap: 1.0e-3
time_limit: 3600
iteration_limit: 100000
gap_cutoff: false
