_target_: esblab.rules.ReliabilityEsb
iter_max: ${iter_max}
eps: ${eps}
reliability: 2
lookahead: 8
shave: true
cover_only: false # has no effect
node_budget: true # stop probing and branch once the node has had its share of work
pseudocosts: true # choose among fractional integers without probes, where those do not pay
shortlist: true # among very many violated variables, probe those that the duals point to
