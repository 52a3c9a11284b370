_target_: esblab.heuristics.Auto
lp_search: true
ipopt: true
start: true # use the model's starting point
local_search: true # simulated annealing, on models in integer variables
multistart: true # Ipopt from random points
mip: true # HiGHS's MIP solver, on the whole model and near the incumbent
neighbourhoods: true # small trees near the incumbent
polish: true # the last incumbent is moved to a local optimum
large_from: 600 # columns; on such a model the searches above do not wait for the root LP
obvious_points: true # zero, and either bound
fixing: true # of the integer variables by propagation alone, until there is a solution
