"""A certified solve: what it switches off, its one tree, and what it says about its proof."""

import math
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from esblab.certificates.leaves import EMPTY_BOX, Leaf
from esblab.certificates.proof_file import ROOT, ProofFile
from esblab.certificates.prover import Prover
from esblab.certificates.proving_log import ProvingLog
from esblab.certificates.statement import statement_of
from esblab.cuts import NoCuts
from esblab.engines import Highs, Native
from esblab.feasibility.repair import repair
from esblab.model import Problem, Result, Settings, Status, WrittenProblem
from esblab.model.arrays import Floats
from esblab.model.clock import Clock, Stop
from esblab.model.corrections import rounded_once
from esblab.model.definitions import fill_in, find_definitions
from esblab.presolve import NoPresolve, Presolved
from esblab.relaxations import McCormick, Rlt
from esblab.search.attempt import Attempt, AttemptResult
from esblab.search.explore import explore_on_threads, search_once
from esblab.search.open_node import OpenNode
from esblab.search.run import Components, Run
from esblab.search.set_up import SearchModel, TreeModel


@dataclass(frozen=True)
class _RootTighteningOnly:
    fbbt: bool
    obbt: bool

    def reduce(self, problem: Problem, settings: Settings, clock: Clock) -> Presolved:
        return replace(NoPresolve().reduce(problem, settings, clock), fbbt=self.fbbt, obbt=self.obbt)


class Certification:
    def __init__(self, path: Path, parts: Components, settings: Settings) -> None:
        """`parts` and `settings` become those that have a proof."""
        is_off = {
            "presolve": type(parts.presolve) is not NoPresolve,
            "cuts": type(parts.cuts) is not NoCuts,
            "reduced-cost tightening": parts.tightening.reduced_cost,
            "your relaxation": type(parts.relaxation) not in (McCormick, Rlt),
            "your engine": type(parts.engine) not in (Native, Highs),
            "threads": settings.threads > 1,
            "permute": settings.permute,
        }
        self._switched_off = [name for name, applies in is_off.items() if applies]
        self.settings = replace(settings, threads=1, permute=False)
        self.parts = replace(
            parts,
            presolve=_RootTighteningOnly(
                *(getattr(parts.presolve, name, False) for name in ("fbbt", "obbt"))
            ),
            cuts=NoCuts(),
            relaxation=Rlt() if is_off["your relaxation"] else parts.relaxation,
            engine=Native() if is_off["your engine"] else parts.engine,
        )
        self._file = ProofFile(path)
        self._quadratic: Problem | None = None  # once its whole box is covered by leaves

    def search(self, run: Run, attempt: Attempt) -> AttemptResult:
        """The one tree of the proof. A restart would move the origin, which the format cannot say."""
        return search_once(run, replace(attempt, uses_links=False), self._explore)

    def conclude(self, run: Run, result: Result) -> Result:
        """Finish the file if there is a proof, and add that to the result's message."""
        file = self._file
        if result.status is Status.UNBOUNDED:
            file.failure = "the format has no proof of unboundedness"
        elif run.is_out_of_memory and self._quadratic is None:
            file.failure = file.failure or "memory ran out in the middle of it"
        elif self._quadratic is None:
            file.failure = file.failure or "the search was stopped before it had a bound"
        elif not file.failure:
            try:
                file.finish(_solution_claims(run, self._quadratic, file.lowest))
            except MemoryError:
                file.failure = "memory ran out at its end"
        remarks = [result.message, self._outcome(run)]
        if self._switched_off:
            remarks.append(f"Switched off for the proof: {', '.join(self._switched_off)}.")
        unwritten = (file.path,) if file.is_unwritable else ()
        return replace(result, message=" ".join(filter(None, remarks)), unwritten_files=unwritten)

    def close(self) -> None:
        self._file.close()

    def _outcome(self, run: Run) -> str:
        file = self._file
        if file.failure:
            older = f" {file.path} is from an earlier solve." if file.path.exists() else ""
            return f"No proof was written: {file.failure}.{older}"
        if file.lowest == math.inf:
            return "The proof shows that no point satisfies the model exactly."
        weaker = "only " if file.lowest < run.tree.bound() else ""
        return f"The proof gives {weaker}the bound {run.incumbent.sign * file.lowest + 0.0:.10g}."

    def _explore(self, run: Run, model: TreeModel, root: OpenNode) -> None:
        assert isinstance(model, SearchModel)
        assert run.rewritten
        quadratic = rounded_once(run.rewritten.problem)
        self._file.begin(statement_of(quadratic, isinstance(run.original, WrittenProblem)))
        if root.bound == math.inf:
            self._file.leaf(ROOT, _crossing(quadratic))
            self._quadratic = quadratic
            return
        prover = Prover(self._file, run.tree, model.presolved.problem, root)
        run.tree.on_prune = prover.close
        try:
            explore_on_threads(run, model, root, partial(ProvingLog, prover))
        except KeyboardInterrupt:
            self._file.failure = "a second Ctrl-C broke it off"
            raise
        except Stop:
            prover.close_all()
            self._quadratic = quadratic
            raise
        # After any other error, such as a lack of memory, a step of the proof may be half done.
        prover.close_all()
        self._quadratic = quadratic


def _crossing(problem: Problem) -> Leaf:
    """For a model in which the bounds of a variable or the sides of a row cross."""
    for row in (problem.row_lower > problem.row_upper).nonzero()[0][:1].tolist():
        at, low, high = problem.num_variables + row, problem.row_lower[row], problem.row_upper[row]
        return Leaf(math.inf, 0, [(1, at, float(low)), (-1, at, float(high))])
    return EMPTY_BOX


def _solution_claims(run: Run, quadratic: Problem, bound: float) -> dict[str, Any]:
    """The tolerances that the solution meets. They are the solve's own, unless it needs wider ones."""
    x, settings = _solution_of(run, quadratic), run.settings
    if x is None or not math.isfinite(value := run.incumbent.sign * quadratic.objective(x)):
        return {"solution": None, "violation": None, "gap": None}
    rows = quadratic.exact_excesses(np.ones(quadratic.num_constraints, bool), x)
    worst = max(quadratic.violation(x), float(np.nan_to_num(rows, neginf=0.0).max(initial=0.0)))
    gap = settings.allowed_gap(value)
    is_closed = value - bound + 1e-11 * abs(value) <= gap
    return {
        "solution": x.tolist(),
        "violation": max(settings.feas_tol, worst * (1 + 1e-9)),
        "gap": gap if is_closed else None,
    }


def _solution_of(run: Run, quadratic: Problem) -> Floats | None:
    """The user's solution, followed by values for the variables that rewriting has added."""
    x, known = run.incumbent.solution, run.incumbent.reduced_point
    if x is None or len(x) == quadratic.num_variables:
        return x
    is_new = np.arange(quadratic.num_variables) >= len(x)
    guess = known.copy() if known is not None and len(known) == len(is_new) else np.zeros(len(is_new))
    guess[: len(x)] = x
    guess = fill_in(quadratic, guess, find_definitions(quadratic, is_new)[0])
    held = replace(
        quadratic,
        lower=np.where(is_new, quadratic.lower, guess),
        upper=np.where(is_new, quadratic.upper, guess),
    )
    best = min((guess, repair(held, guess, run.settings.feas_tol, goal=0.0)), key=quadratic.violation)
    return best if math.isfinite(quadratic.violation(best)) else None
