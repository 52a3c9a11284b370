"""What every peer shares: it runs in a child process, and its answer is checked against the problem."""

import math
import time
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

from esblab.feasibility.domain import into_domain
from esblab.lab.peers.jumps import onto_jumps
from esblab.lab.peers.process import run_in_child
from esblab.model import Problem, Result, Settings, Status
from esblab.model.arrays import Floats
from esblab.model.builder import INFINITE_BOUND
from esblab.model.permutation import permuted
from esblab.model.result import relative_gap
from esblab.model.updating import require_formulas
from esblab.rewriting import Rewritten, rewrite

# A peer that runs this much past its time limit counts as hung. Loading the model is part of it.
GRACE_SECONDS, GRACE_SHARE, GRACE_PER_TERM = 30.0, 0.1, 1e-4


@dataclass(frozen=True)
class Answer:
    """What a peer claims."""

    status: Status
    time: float
    x: Floats | None = None
    bound: float | None = None
    nodes: int = 0
    lp_solves: int = 0
    message: str = ""


class Peer(ABC):
    @property
    @abstractmethod
    def label(self) -> str:
        """The solver's name in messages."""

    def takes_as_written(self, problem: Problem) -> bool:
        """Or else it gets a `WrittenProblem` as a QCQP."""
        return True

    @abstractmethod
    def _answer(self, problem: Problem, settings: Settings) -> Answer:
        """Solve, in the child process."""

    def solve(self, problem: Problem, settings: Settings | None = None) -> Result:
        """Raises `EsblabError` if the solver is missing, crashes or hangs. A signal gives `interrupted`."""
        require_formulas(problem, "another solver")
        settings = settings or Settings()
        if not settings.permute:
            return checked(ask(self, problem, settings), problem, settings)
        result = self.solve(permuted(problem, settings.seed), replace(settings, permute=False))
        names = problem.variable_names if result.solution else ()
        return replace(result, solution={name: result.solution[name] for name in names})


def ask(
    peer: Peer, problem: Problem, settings: Settings, remaining: Callable[[], float] = lambda: math.inf
) -> Answer:
    """`remaining` is the clock of a solve that the peer is a part of, and must not outlast."""
    start = time.time()
    terms = problem.num_terms
    answer = run_in_child(
        partial(_answer_by, start + remaining(), peer, problem, settings),
        peer.label,
        patience=settings.time_limit * (1 + GRACE_SHARE) + GRACE_SECONDS + GRACE_PER_TERM * terms,
        threads=settings.threads,
        cancelled=lambda: remaining() <= 0,
    )
    return answer or Answer(Status.INTERRUPTED, time.time() - start)


def _answer_by(deadline: float, peer: Peer, problem: Problem, settings: Settings) -> Answer:
    size, is_crossed = problem.num_variables, problem.row_lower > problem.row_upper
    if (problem.lower > problem.upper).any() or (is_crossed & problem.quadratic_rows()[:-1]).any():
        # Solvers refuse such a model, or swap the bounds.
        return Answer(Status.INFEASIBLE, 0.0, message="a lower bound is above its upper bound")
    seconds = min(settings.time_limit, max(deadline - time.time(), 0.0))
    rewritten = Rewritten(problem) if peer.takes_as_written(problem) else rewrite(problem)
    answer = peer._answer(rewritten.problem, replace(settings, time_limit=seconds))
    if answer.status is Status.UNBOUNDED and rewritten.poles:
        return replace(answer, status=Status.STALLED, message="the QCQP is unbounded, perhaps only at 0/0")
    if answer.x is None:
        return answer
    x = onto_jumps(problem, answer.x[:size], settings.feas_tol)
    return replace(answer, x=into_domain(problem, x, None))


def finite(value: object) -> float | None:
    """None for all that solvers write in place of a number."""
    return float(value) if isinstance(value, int | float) and abs(value) < INFINITE_BOUND else None


def checked(answer: Answer, problem: Problem, settings: Settings) -> Result:
    objective, solution, notes = None, {}, [answer.message]
    if answer.x is not None and math.isfinite(violation := problem.violation(answer.x)):
        objective = problem.objective(answer.x)
        solution = dict(zip(problem.variable_names, answer.x.tolist(), strict=True))
        if violation > settings.feas_tol:
            worst = problem.describe_violation(answer.x)
            notes.append(f"the solution misses feas_tol={settings.feas_tol:g}: {worst}")
    elif answer.x is not None:
        notes.append(f"the solver's point is no solution: {problem.describe_violation(answer.x)}")
        answer = replace(answer, status=Status.STALLED) if answer.status is Status.OPTIMAL else answer
    return Result(
        status=answer.status,
        objective=objective,
        bound=answer.bound,
        gap=relative_gap(objective, answer.bound),
        time=answer.time,
        nodes=answer.nodes,
        lp_solves=answer.lp_solves,
        solution=solution,
        message="; ".join(filter(None, notes)),
    )
