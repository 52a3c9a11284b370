"""A tuning from its first trial to the winner's comparison on the held-out instances."""

import math
import shlex
from dataclasses import dataclass, field
from functools import cache, partial
from typing import NamedTuple

import optuna

from esblab.driver.console import INTERRUPTED, say
from esblab.lab import schema
from esblab.lab.messages import count_of
from esblab.lab.reports.measures import Effort
from esblab.lab.reports.ranking import BEST, UNDECIDED
from esblab.lab.reports.report import report_from
from esblab.lab.reports.store import Store
from esblab.lab.sweep.driver import run_plan
from esblab.lab.sweep.parent import COMPLETE, ParentRun
from esblab.lab.tracking import names
from esblab.lab.tracking.appearance import WRONG
from esblab.lab.tracking.store import how_to_view
from esblab.lab.tuning.space import Space
from esblab.lab.tuning.trials import Score, Suite, numbered, run_trial

DEFAULT = "default"
MOST_RANDOM_TRIALS = 10  # before Optuna's model takes over
ASKS_PER_TRIAL = 10  # a small space has fewer methods than trials


class Trial(NamedTuple):
    number: int
    lines: list[str]
    score: Score


@dataclass(frozen=True)
class Tuning:
    """Its run in MLflow has the ID `run_id`. Each trial is a sweep with that ID as a tag."""

    suite: Suite
    space: Space
    effort: Effort
    store: Store
    run_id: str
    _trials: dict[frozenset[str], Trial] = field(default_factory=dict)  # by the effective configs of its jobs

    def run(self, tuned_on: set[str], held_out: set[str], trials: int, seed: int) -> int:
        """Returns the exit code."""
        say(f"trial  {self.effort.name:>8}  solved  settings")
        default = self._try([], tuned_on)
        self._search(tuned_on, trials, seed)
        rivals = [each for each in self._trials.values() if each is not default and not each.score.wrong]
        if not rivals:
            say("\nNo trial both differs from the default and is right, so there is nothing to compare.")
            say(f"MLflow     {how_to_view(self.store.uri)}")
            return self._end(0)
        winner = min(rivals, key=lambda each: each.score.score)
        say(f"\nTrial {winner.number} is the best. It now meets the default on the held-out instances.")
        code = self._compare(winner, held_out)
        if code != INTERRUPTED:
            self._conclude(winner, default, len(held_out))
        return self._end(code)

    def _search(self, instances: set[str], trials: int, seed: int) -> None:
        """The same scores and seed give the same trials, so a resumed tuning finds those it has run."""
        optuna.logging.set_verbosity(optuna.logging.ERROR)
        random_trials = min(math.ceil(trials / 2), MOST_RANDOM_TRIALS)
        study = optuna.create_study(
            sampler=optuna.samplers.TPESampler(n_startup_trials=random_trials, seed=seed)
        )
        # A small space repeats its settings, and planning their jobs again takes half a second.
        score_of = cache(lambda *lines: self._try(list(lines), instances).score)
        for _ in range(ASKS_PER_TRIAL * trials):
            if len(self._trials) > trials:
                break
            asked = study.ask(self.space.ranges)
            score = score_of(*self.space.lines(asked.params))
            study.tell(asked, math.inf if score.wrong else math.log(score.score + self.effort.shift))

    def _try(self, lines: list[str], instances: set[str]) -> Trial:
        number, settings = len(self._trials), " ".join(lines) or DEFAULT
        jobs = self.suite.jobs(settings, lines, instances)
        method = frozenset(job.work for job in jobs)
        if method not in self._trials:
            plan, tags = numbered(jobs, []), {schema.TUNING_ID: self.run_id}
            parent = ParentRun.open_within(self.store.uri, f"trial {number}: {settings}", tags, plan)
            score = run_trial(self.suite, self.store, parent, plan, number, self.effort)
            self._trials[method] = Trial(number, lines, score)
            self.store.client.log_metric(self.run_id, names.SCORE, score.score, step=number)
            trouble = f"  [{score.wrong} WRONG]" * bool(score.wrong) + f"  [{score.failed} failed]" * bool(
                score.failed
            )
            say(f"{number:5}  {score.score:8.4g}  {score.solved:6.3g}  {settings}{trouble}")
        return self._trials[method]

    def _compare(self, winner: Trial, instances: set[str]) -> int:
        suite, settings = self.suite, " ".join(winner.lines)
        defaults, winners = suite.jobs(DEFAULT, [], instances), suite.jobs(settings, winner.lines, instances)
        # In turns, so that a change in the machine's speed meets both alike.
        plan = numbered(
            [job for pair in zip(defaults, winners, strict=True) for job in pair], self.space.keys
        )
        tags = {schema.TUNING_ID: self.run_id, schema.BASELINE: defaults[0].key}
        opener = partial(ParentRun.open_within, name=f"held out: {settings} against the default", tags=tags)
        return run_plan(suite.composer, suite.master("held_out"), plan, self.store.uri, opener)

    def _conclude(self, winner: Trial, default: Trial, held_out: int) -> None:
        effort, store = self.effort, self.store
        last = next(
            run
            for run in store.sweeps()
            if run.data.tags.get(schema.TUNING_ID) == self.run_id and schema.BASELINE in run.data.tags
        )
        comparison = report_from(store, [last.info.run_id]).comparison
        ranking = comparison and (comparison.by_time if effort.name == "time" else comparison.by_work)
        say(f"\nwinner     {shlex.join(winner.lines)}")
        store.client.set_tag(self.run_id, names.WINNER, shlex.join(winner.lines))
        tuned = winner.score.score / default.score.score
        say(f"tuned on   {tuned:.2f} times the default's {effort.name}, which flatters it")
        if not (comparison and ranking and len(ranking.methods) == 2):
            return say("held out   no comparison, as the table above says")
        row = ranking.table.drop(ranking.baseline).iloc[0]
        better, unsure = "better than the default", "not shown to differ from the default"
        words = {BEST: better, effort.less: better, effort.more: "worse than the default", UNDECIDED: unsure}
        verdict = WRONG if comparison.summary.wrong[row.name] else words[row.verdict]
        interval = f" ({row.ratio_low:.2f} to {row.ratio_high:.2f})" * math.isfinite(row.ratio_low)
        ratio = f"{row.ratio:.2f} times{interval}" if not ranking.cut_short.any() else "runs were cut short"
        say(f"held out   {ratio}, on {count_of(held_out, 'instance')}: {verdict}")
        store.client.set_tag(self.run_id, names.VERDICT, verdict)

    def _end(self, code: int) -> int:
        if code == INTERRUPTED:
            raise KeyboardInterrupt
        self.store.client.set_tag(self.run_id, schema.STATUS, schema.FAILED if code else COMPLETE)
        self.store.client.set_terminated(self.run_id)
        return code
