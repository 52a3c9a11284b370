_target_: esblab.engines.Native
max_columns: 2000 # no larger LP gets a dense tableau
sparse_from: 500 # columns; nor does a larger one whose rows are sparse
