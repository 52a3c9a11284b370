_target_: esblab.cuts.DefaultCuts
cones: true
perspective: true
convex: true
triangles: true # has no effect
odd_cycles: true
semidefinite: true
minors: true # cones from two-by-two minors, on the same models as the next
sparse_semidefinite: true # on the cliques of a sparse network, such as a power grid
min_products: 60 # a smaller model gets only the first two
implications: true # of binary variables, in a model with functions
rounding: true # mixed-integer rounding of short sums of rows
gomory: true
row_products: true # a row times a variable, where an integer one is a factor
