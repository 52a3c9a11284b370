"""One trial: a sweep of one method over the tuning instances, and its score."""

import random
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
from hydra.types import RunMode
from omegaconf import DictConfig

from esblab.driver.console import warn
from esblab.lab import schema
from esblab.lab.composer import Composer
from esblab.lab.overrides import is_common, parse_overrides, quoted
from esblab.lab.reports import measures
from esblab.lab.reports.frame import ABORTED, frame_of
from esblab.lab.reports.measures import Effort
from esblab.lab.reports.methods import Methods
from esblab.lab.reports.references import References
from esblab.lab.reports.store import Store
from esblab.lab.sweep.driver import launch_jobs
from esblab.lab.sweep.parent import ParentRun
from esblab.lab.sweep.plan import Plan, PlannedJob, make_plan
from esblab.lab.sweep.resume import retire_stale_jobs
from esblab.model import EsblabError, ParameterError


class Score(NamedTuple):
    """Its members are a trial's metrics."""

    score: float  # the mean effort
    solved: float
    failed: int
    wrong: int


@dataclass(frozen=True)
class Suite:
    """The jobs of any method, on instances that are known by their fingerprints."""

    composer: Composer
    fixed: list[str]
    folder: Path

    def master(self, subfolder: str) -> DictConfig:
        common = [str(each.input_line) for each in parse_overrides(self.fixed) if is_common(each)]
        master = self.composer.compose([*common, f"++hydra.sweep.dir={quoted(str(self.folder / subfolder))}"])
        master.hydra.mode = RunMode.MULTIRUN
        return master

    def plan(self, lines: list[str]) -> Plan:
        return make_plan(self.composer, self.master(""), parse_overrides([*self.fixed, *lines]))

    def jobs(self, name: str, lines: list[str], instances: set[str]) -> list[PlannedJob]:
        chosen = [job for job in self.plan(lines).jobs if fingerprint_of(job) in instances]
        for job in chosen:
            job.record.label = f"{name} {job.record.label}".strip()
        return chosen


def fingerprint_of(job: PlannedJob) -> str:
    """Empty if its model cannot be read."""
    return job.record.tags.get(schema.FINGERPRINT, "")


def split(plan: Plan, share: float, seed: int) -> tuple[set[str], set[str]]:
    """The instances to tune on, and those that are held out. Two files with one model are one instance."""
    instances = sorted(set(filter(None, map(fingerprint_of, plan.jobs))))
    if len(instances) < 2:
        raise ParameterError(
            "tuning needs several instances, since some are held out: "
            "name a folder of models, or a suite such as instance=bipartite"
        )
    random.Random(seed).shuffle(instances)
    count = min(max(round(share * len(instances)), 1), len(instances) - 1)
    return set(instances[count:]), set(instances[:count])


def numbered(jobs: list[PlannedJob], varied: list[str]) -> Plan:
    return Plan([replace(job, number=number) for number, job in enumerate(jobs)], varied)


def run_trial(
    suite: Suite, store: Store, parent: ParentRun, plan: Plan, number: int, effort: Effort
) -> Score:
    """The jobs that an earlier attempt has finished are not run again."""
    from mlflow.entities import Metric

    retire_stale_jobs(parent, plan)
    master, finished = suite.master(f"trial_{number}"), parent.finished_jobs(plan)
    outcomes, is_stopped = launch_jobs(suite.composer, master, plan, parent, finished, _say_nothing)
    parent.close(plan, is_stopped)
    if is_stopped:
        raise KeyboardInterrupt
    for cause in {outcome.unrecorded for outcome in outcomes if outcome.unrecorded}:
        raise EsblabError(
            f"a job of trial {number} could not be recorded in MLflow, so it has no score: {cause}"
        )
    for error in dict.fromkeys(outcome.error for outcome in outcomes if outcome.error):
        warn(f"warning: in trial {number}, a job failed: {error}")
    run = parent.client.get_run(parent.run_id)
    score = _score(store, run, effort)
    metrics = [Metric(name, float(f"{x:.4g}"), run.info.end_time, 0) for name, x in score._asdict().items()]
    parent.client.log_batch(parent.run_id, metrics)
    return score


def _score(store: Store, parent: object, effort: Effort) -> Score:
    """An unsolved run counts as its limit and up to twice that, by its gap. So giving up never pays."""
    runs = measures.comparable(frame_of(Methods([store.sweep_of(parent)]), References()))
    costs = runs[effort.name].where(runs.solved, runs[effort.limit] * (1 + measures.charged_gap(runs)))
    weights = measures.weights(runs)
    mean = np.exp(np.average(np.log(costs + effort.shift), weights=weights)) - effort.shift
    failed, wrong = runs.status.isin(ABORTED).sum(), (runs.contradiction != "").sum()
    return Score(float(mean), float(runs.solved @ weights), int(failed), int(wrong))


def _say_nothing(line: str) -> None:
    pass
