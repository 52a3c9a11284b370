"""The suite's benchmark with the defaults, and with one technique switched off at a time.

python -m esblab.benchmarks.ablation FOLDER --time-limit 3
"""

import sys

from esblab.benchmarks import suite

CHANGES = (
    "",
    "presolve.singletons=false",
    "presolve.substitution=false",
    "presolve.squares=false",
    "presolve.flows=false",
    "presolve.centring=false",
    "presolve.big_m=false",
    "presolve.divisors=false",
    "presolve.dynamic_programming=false",
    "presolve.obbt=false",
    "presolve.concave=false",
    "presolve.objective_grid=false",
    "presolve.defined_factors=false",
    "presolve.symmetry=false",
    *(
        f"presolve.{step}=false"
        for step in ("integrality", "lattice", "probing", "cliques", "duplicate_rows")
    ),
    *(f"cuts.{family}=false" for family in ("rounding", "gomory", "row_products")),
    "cuts.cones=false",
    "cuts.perspective=false",
    "cuts.convex=false",
    "cuts.odd_cycles=false",
    "cuts.semidefinite=false",
    "cuts.minors=false",
    "cuts.sparse_semidefinite=false",
    "relaxation=mccormick",
    "tightening.fbbt=false",
    "tightening.reduced_cost=false",
    "tightening.branch_and_prune=false",
    "gap_cutoff=false",
    "rule=esb",
    "rule.shave=false",
    "rule.pseudocosts=false",
    "selector.integer_reach=0",
    "heuristic.lp_search=false",
    "heuristic.ipopt=false",
    "heuristic.local_search=false",
    "heuristic.multistart=false",
    "heuristic.mip=false",
    "heuristic.neighbourhoods=false",
    "heuristic.fixing=false",
    "rule.node_budget=false",
)

if __name__ == "__main__":
    sys.exit(suite.main([*sys.argv[1:], *(f"--run={change}" for change in CHANGES)]))
