_target_: esblab.selectors.BestBound
integer_reach: 0.5 # the share of the gap that a dive may climb, after an integer variable was split
