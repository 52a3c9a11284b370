"""Time per LP of the native engine and of warm HiGHS, over whole solves with the paper's set-up.

python -m esblab.benchmarks.lp_time FOLDER    the models that take 200 LPs or more, given their optimal values
python -m esblab.benchmarks.lp_time           generated frames and pooling problems of growing size
"""

import argparse
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from statistics import geometric_mean

import numpy as np

import esblab
from esblab.benchmarks.suite import models_in
from esblab.cuts import NoCuts
from esblab.engines import Engine, Highs, Native
from esblab.heuristics import Context, NoHeuristic
from esblab.instances import Frame
from esblab.model import OBJECTIVE, Problem, ProblemBuilder, Result
from esblab.presolve import NoPresolve
from esblab.relaxations import McCormick
from esblab.rules import Esb
from esblab.search.tightening import Tightening

FEWEST_LPS = 200


@dataclass(frozen=True)
class GivenValue(NoHeuristic):
    objective: float | None

    def before_search(self, context: Context) -> None:
        if self.objective is not None:
            context.assume_value(self.objective, "reference")


def solve_plainly(problem: Problem, engine: Engine, objective: float | None, time_limit: float) -> Result:
    return esblab.solve(
        problem,
        rule=Esb(),
        engine=engine,
        relaxation=McCormick(),
        heuristic=GivenValue(objective),
        presolve=NoPresolve(),
        cuts=NoCuts(),
        tightening=Tightening(fbbt=False, reduced_cost=False),
        gap_cutoff=False,
        time_limit=time_limit,
    )


def random_pooling(pools: int, seed: int = 0) -> Problem:
    """Each pool blends five sources for five products, which cap two qualities and their amount."""
    random, model = np.random.default_rng(seed), ProblemBuilder(f"pooling with {pools} pools")
    limits = random.uniform(0.3, 0.6, (pools + 4, 2))
    demand = [model.add_constraint(f"demand{out}", upper=1.0) for out in range(len(limits))]
    quality = [
        [model.add_constraint(f"quality{out}_{k}", upper=0.0) for k in (0, 1)] for out in range(len(limits))
    ]
    for pool in range(pools):
        whole = model.add_constraint(f"shares{pool}", 1.0, 1.0)
        flows = {
            out: model.add_variable(f"flow{pool}_{out}", 0, 1) for out in random.permutation(len(limits))[:5]
        }
        for out, flow in flows.items():
            model.add_linear(demand[out], flow, 1.0)
            model.add_linear(OBJECTIVE, flow, -1.5 + limits[out].sum())
        for source, content in enumerate(random.random((5, 2))):
            share = model.add_variable(f"share{pool}_{source}", 0, 1)
            model.add_linear(whole, share, 1.0)
            for out, flow in flows.items():
                model.add_quadratic(OBJECTIVE, share, flow, 1.0 - content.mean())
                for row, excess in zip(quality[out], content - limits[out], strict=True):
                    model.add_quadratic(row, share, flow, excess)
    return model.build()


def growing_models() -> Iterator[tuple[Problem, None]]:
    for storeys in (4, 16, 40, 80, 160, 320):
        yield Frame(storeys=storeys).load(), None
    for pools in (2, 6, 15, 30, 60, 120):
        yield random_pooling(pools), None


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("folder", nargs="?", type=Path)
    parser.add_argument("--time-limit", type=float, default=5.0, metavar="SECONDS")
    parser.add_argument("--match", type=re.compile, default="", metavar="REGEX", help="on the models' names")
    options = parser.parse_args()
    models = models_in([options.folder], lambda problem: bool(options.match.search(problem.name)))
    print(f"{'model':32} {'columns':>7} {'native LPs':>10} {'native us':>10} {'highs us':>10} {'ratio':>6}")
    ratios = []
    for problem, known in models if options.folder else growing_models():
        engines: tuple[Engine, ...] = (Native(max_columns=10**4), Highs())
        native, highs = (
            solve_plainly(problem, each, known and known.primal, options.time_limit) for each in engines
        )
        if options.folder and native.lp_solves < FEWEST_LPS:
            continue
        fast, slow = (1e6 * result.time / max(result.lp_solves, 1) for result in (native, highs))
        ratios.append(slow / fast)
        columns = McCormick().lift(problem).num_columns
        counts = f"{problem.name:32} {columns:7} {native.lp_solves:10}"
        print(f"{counts} {fast:10.0f} {slow:10.0f} {slow / fast:6.1f}", flush=True)
    if ratios:
        print(f"geometric mean of {len(ratios)} ratios: {geometric_mean(ratios):.1f}")


if __name__ == "__main__":
    main()
