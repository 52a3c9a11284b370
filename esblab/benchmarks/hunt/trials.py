"""One trial: make a family's model from a seed, solve it under one set-up, and judge the result."""

from collections.abc import Callable
from dataclasses import dataclass
from random import Random
from time import perf_counter
from typing import Any

import esblab
from esblab.benchmarks.hunt import (
    constant_families,
    convexity_families,
    cut_families,
    function_families,
    integer_families,
    jump_families,
    range_families,
    scale_families,
    structure_families,
    symmetry_families,
    written_families,
)
from esblab.benchmarks.hunt.judge import Planted, find_fault
from esblab.benchmarks.hunt.planted import PlantedModel
from esblab.benchmarks.hunt.proofs import solve_and_check
from esblab.cuts import DefaultCuts
from esblab.engines import Highs, Native
from esblab.heuristics import Auto, NoHeuristic
from esblab.model import Result, Settings, Status
from esblab.presolve import NoPresolve, Presolve
from esblab.rules import Balance, Bisect, Esb
from esblab.search.tightening import Tightening

ALGEBRAIC_FAMILIES: dict[str, Callable[[Random], Planted]] = {
    family.__name__: family
    for family in (
        structure_families.ordinary,
        structure_families.redundant_rows,
        structure_families.short_rows,
        structure_families.objective_variable,
        structure_families.semidefinite_forms,
        structure_families.networks,
        structure_families.pooling,
        structure_families.lattices,
        structure_families.free_variables,
        structure_families.sliced_cones,
        structure_families.degenerate_lps,
        structure_families.zero_margins,
        structure_families.rays,
        scale_families.huge_products,
        scale_families.mixed_units,
        scale_families.far_offsets,
        scale_families.far_discs,
        scale_families.big_m,
        scale_families.zero_optimum,
        scale_families.flat_valleys,
        scale_families.near_misses,
    )
}
ALGEBRAIC_FAMILIES |= {family.__name__: family for family in cut_families.FAMILIES}
ALGEBRAIC_FAMILIES |= {family.__name__: family for family in integer_families.FAMILIES}
ALGEBRAIC_FAMILIES |= {family.__name__: family for family in written_families.FAMILIES}
ALGEBRAIC_FAMILIES |= {family.__name__: family for family in constant_families.FAMILIES}
ALGEBRAIC_FAMILIES |= {family.__name__: family for family in symmetry_families.FAMILIES}
FUNCTION_FAMILIES: dict[str, Callable[[Random], Planted]] = {
    family.__name__: family
    for module in (function_families, range_families, convexity_families, jump_families)
    for family in module.FAMILIES
}
FAMILIES = ALGEBRAIC_FAMILIES | FUNCTION_FAMILIES
SETUPS: dict[str, dict[str, Any]] = {
    "native": {},
    "highs": {"engine": Highs()},
    "sparse": {"engine": Native(max_columns=0)},
    "portfolio": {"heuristic": Auto(large_from=0)},
    # Tiny models get the cuts of large ones, and presolve leaves them the work.
    "cuts": {
        "cuts": DefaultCuts(min_products=0),
        "presolve": Presolve(squares=False, dynamic_programming=False),
    },
    "threads": {"threads": 2},
    "no_presolve": {"presolve": NoPresolve()},
    "certificate": {},  # see `run_trial`
}
SEARCH_SETUPS: dict[str, dict[str, Any]] = {
    "permute": {"permute": True, "seed": 1},
    "esb": {"rule": Esb()},
    "balance": {"rule": Balance()},
    # A good incumbent hides a region that was cut off wrongly, and a wide gap hides a small error.
    "no_heuristic": {"heuristic": NoHeuristic(), "rule": Bisect()},
    "pruning": {"rule": Bisect(), "tightening": Tightening(prune_from=0.0)},
    "tight_gap": {"gap": 1e-6, "gap_cutoff": False},
}
SETUPS |= SEARCH_SETUPS
PROVEN = (Status.OPTIMAL, Status.UNBOUNDED, Status.INFEASIBLE)


@dataclass(frozen=True)
class Trial:
    result: Result | None
    fault: str  # empty unless the answer is wrong or the solver crashed
    is_bounded: bool  # also within the tolerance
    seconds: float

    @property
    def is_closed(self) -> bool:
        return self.result is not None and self.result.status in PROVEN and not self.fault


def make_model(family: str, seed: int) -> Planted:
    model = FAMILIES[family](Random(f"{family} {seed}"))
    if isinstance(model, PlantedModel) and not model.is_decimal:
        model.round_to_doubles()
    return model


def run_trial(family: str, seed: int, setup: str, **limits: Any) -> Trial:
    model = make_model(family, seed)
    try:
        problem, start = model.to_problem(), perf_counter()
        if setup == "certificate":
            result, fault = solve_and_check(problem, seed, **limits)
        else:
            result, fault = esblab.solve(problem, **SETUPS[setup], **limits), ""
    except Exception as error:
        return Trial(None, f"crashed: {type(error).__name__}: {error}", model.is_bounded, 0.0)
    seconds = result.time if setup == "certificate" else perf_counter() - start
    if result.status is Status.INTERRUPTED:
        raise KeyboardInterrupt
    settings = Settings(**{"gap": SETUPS[setup].get("gap", Settings.gap)} | limits)
    return Trial(result, fault or find_fault(model, result, settings), model.is_bounded, seconds)
