_target_: esblab.presolve.Presolve
singletons: true
substitution: true
squares: true
flows: true
centring: true
big_m: true
divisors: true
dynamic_programming: true
fbbt: true
obbt: true
concave: true # a variable that is optimal at a bound becomes binary
objective_grid: true # bounds are rounded up, where the objective moves in whole steps
