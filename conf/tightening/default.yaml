_target_: esblab.search.tightening.Tightening
fbbt: true
reduced_cost: true
branch_and_prune: true # a search by propagation alone, beside the tree
prune_from: 0.1 # the work before its first turn
