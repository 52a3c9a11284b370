"""Hunt for wrong answers on seeded models that have a planted, exactly feasible point.

    python -m esblab.benchmarks.hunt --models 20000
    python -m esblab.benchmarks.hunt --family big_m --setup highs --seed 17 --models 1

The families take turns, and so do the set-ups. The exit code is 1 if an answer is wrong or a solve crashes.
"""

import argparse
import sys
from collections.abc import Sequence

from esblab.benchmarks.hunt.trials import FAMILIES, SETUPS, Trial, run_trial
from esblab.heuristics.local_nlp import load_ipopt

USUAL_SETUPS = ("native", "highs", "sparse", "cuts", "threads")


def _parse(arguments: Sequence[str] | None) -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        prog="python -m esblab.benchmarks.hunt",
        description=__doc__,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("--models", type=int, default=1000, metavar="COUNT")
    parser.add_argument("--seed", type=int, default=0, help="the first of each family")
    parser.add_argument("--time-limit", type=float, default=0.5, metavar="SECONDS")
    parser.add_argument("--family", action="append", choices=FAMILIES, help="may be repeated; default: all")
    parser.add_argument(
        "--setup", action="append", choices=SETUPS, help=f"default: {', '.join(USUAL_SETUPS)}"
    )
    parser.add_argument("--show-open", action="store_true", help="list the models that stay open, too")
    options = parser.parse_args(arguments)
    if options.models < 1 or not options.time_limit > 0:
        parser.error("--models and --time-limit must be positive")
    return options


def _summary(label: str, trials: list[Trial], time_limit: float) -> str:
    wrong = sum(bool(trial.fault) for trial in trials)
    closed = sum(trial.is_closed and trial.seconds <= time_limit for trial in trials)
    return f"{label:20} {len(trials):6} {wrong:6} {closed:7} {closed / len(trials):7.1%}"


def main(arguments: Sequence[str] | None = None) -> int:
    options = _parse(arguments)
    families, setups = options.family or list(FAMILIES), options.setup or USUAL_SETUPS
    load_ipopt()  # or its import would count in one model's time
    for setup in setups:
        run_trial("ordinary", 0, setup, time_limit=options.time_limit)
    by_family: dict[str, list[Trial]] = {}
    by_setup: dict[str, list[Trial]] = {}
    for count in range(options.models):
        family, seed = families[count % len(families)], options.seed + count // len(families)
        setup = setups[seed % len(setups)]
        trial = run_trial(family, seed, setup, time_limit=options.time_limit)
        by_family.setdefault(family, []).append(trial)
        by_setup.setdefault(setup, []).append(trial)
        place = f"--family {family} --setup {setup} --seed {seed}"
        if trial.fault:
            print(f"WRONG {place}: {trial.fault}", flush=True)
        elif options.show_open and trial.result and not trial.is_closed:
            result = trial.result
            print(
                f"open {place}: {result.status}, objective {result.objective}, bound {result.bound}",
                flush=True,
            )
    everything = [trial for trials in by_family.values() for trial in trials]
    groups = {
        **by_family,
        **by_setup,
        "bounded": [trial for trial in everything if trial.is_bounded],
        "all": everything,
    }
    print(f"\n{'':20} models  wrong  closed")
    print(
        *(_summary(label, trials, options.time_limit) for label, trials in groups.items() if trials), sep="\n"
    )
    return int(any(trial.fault for trial in everything))


if __name__ == "__main__":
    sys.exit(main())
