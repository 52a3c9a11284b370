_target_: esblab.search.tightening.Tightening
fbbt: true
reduced_cost: false
branch_and_prune: true
prune_from: 0.1
