"""Solve a folder of models with and without a certificate, check each proof, and report what that costs.

    python -m esblab.benchmarks.certificates FOLDER --time-limit 10

The exit code is 1 if the checker rejects a proof.
"""

import argparse
import re
import sys
from collections.abc import Sequence
from pathlib import Path
from statistics import geometric_mean, median
from tempfile import TemporaryDirectory
from time import perf_counter
from typing import NamedTuple

import esblab
from esblab import check
from esblab.benchmarks.suite import models_in
from esblab.model import EsblabError, Problem, Status


class Cost(NamedTuple):
    is_certified: bool  # the status is optimal, and the proof alone closes the gap
    plain_seconds: float
    seconds: float
    check_seconds: float
    megabytes: float


def measure(problem: Problem, time_limit: float, path: Path) -> Cost:
    path.unlink(missing_ok=True)
    result = esblab.solve(problem, time_limit=time_limit, certificate=path)
    if not path.exists():
        return Cost(False, 0.0, result.time, 0.0, 0.0)
    start = perf_counter()
    verdict = check.check(str(path))
    check_seconds, is_certified, plain_seconds = perf_counter() - start, False, 0.0
    if result.status is Status.OPTIMAL and verdict.objective is not None:
        sign, objective = -1 if problem.maximize else 1, float(verdict.objective)
        is_certified = esblab.model.Settings().is_within_gap(sign * objective, sign * float(verdict.bound))
        plain_seconds = esblab.solve(problem, time_limit=time_limit).time
    return Cost(is_certified, plain_seconds, result.time, check_seconds, path.stat().st_size / 1e6)


def summary(costs: list[Cost]) -> str:
    done = [cost for cost in costs if cost.is_certified]
    lines = [f"certified {len(done)} of {len(costs)}"]
    if done:
        slowdown = geometric_mean(cost.seconds / cost.plain_seconds for cost in done)
        lines.append(f"solving takes {slowdown:.1f} times as long (geometric mean)")
        for name in ("seconds", "check_seconds", "megabytes"):
            values = [getattr(cost, name) for cost in done]
            lines.append(f"{name}: median {median(values):.3f}, most {max(values):.2f}")
    return "\n".join(lines)


def main(arguments: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("folders", nargs="+", type=Path, metavar="FOLDER")
    parser.add_argument("--time-limit", type=float, default=10.0, metavar="SECONDS")
    parser.add_argument("--match", type=re.compile, default="", metavar="REGEX", help="on the models' names")
    options, costs, rejected = parser.parse_args(arguments), [], 0
    try:
        with TemporaryDirectory() as folder:
            for problem, _ in models_in(options.folders, lambda each: bool(options.match.search(each.name))):
                try:
                    costs.append(cost := measure(problem, options.time_limit, Path(folder, "proof.gz")))
                except check.Invalid as error:
                    rejected += 1
                    print(f"{problem.name:32} REJECTED: {error}", flush=True)
                    continue
                outcome = "certified" if cost.is_certified else "open" if cost.megabytes else "no proof"
                figures = (
                    f"{cost.seconds:7.3f} s, check {cost.check_seconds:7.3f} s, {cost.megabytes:7.3f} MB"
                )
                print(f"{problem.name:32} {outcome:10} {figures}", flush=True)
    except EsblabError as error:
        print(f"error: {error}", file=sys.stderr)
        return 1
    print("", summary(costs), sep="\n")
    return int(rejected > 0)


if __name__ == "__main__":
    sys.exit(main())
