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
integrality: true # a variable that an equality makes whole becomes an integer one
lattice: true # bounds are rounded to the whole solutions of several equalities
probing: true # integer variables are tried at their bounds
cliques: true # rows are merged where their terms exclude each other
duplicate_rows: true # in an integer model, rows with the same terms become one
defined_factors: true # an objective x'y with y = Q x becomes x'Qx, if that is convex
symmetry: true # the tree searches only one of each set of mirrored or permuted points
