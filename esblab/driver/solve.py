"""One search for an optimum, from its arguments to its result."""

import os
import signal
from collections.abc import Mapping, Sequence
from contextlib import AbstractContextManager, ExitStack, closing
from dataclasses import fields
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from esblab.certificates.certify import Certification
from esblab.checkpoints.checkpointer import Checkpointer
from esblab.cuts import DefaultCuts
from esblab.driver.long_solve import LongSolve
from esblab.driver.near_miss import search
from esblab.driver.outcome import conclude
from esblab.driver.restarts import search_with_restarts
from esblab.engines import Native
from esblab.heuristics import Auto, Ipopt, NoHeuristic
from esblab.kernel.compiler import load_kernel
from esblab.model import (
    ModelError,
    ParameterError,
    Problem,
    Result,
    Settings,
    Status,
    WrittenProblem,
)
from esblab.model.blas import one_blas_thread
from esblab.model.clock import Clock, Stop
from esblab.model.components import name_of
from esblab.model.evaluation import DIGITS
from esblab.model.function_values import mpmath_context
from esblab.model.memory import is_out_of_memory, needing_memory, reserve_memory
from esblab.model.updating import UpdatingProblem, require_formulas
from esblab.presolve import Presolve
from esblab.relaxations import Rlt
from esblab.rules import ReliabilityEsb
from esblab.search.events import Compiling, Listener, tell
from esblab.search.interrupts import at_sigterm, first_interrupt, keeping_sigterm, was_terminated
from esblab.search.run import Components, Run
from esblab.search.subproblem import search_subproblem
from esblab.search.tightening import Tightening
from esblab.search.trace import Trace
from esblab.selectors import BestBound
from esblab.workers.dispatcher import WorkerPool
from esblab.workers.pools import LocalPool, Pool
from esblab.workers.ray_pool import RayPool

# Each kind of component, with its default and with what any one of that kind must have.
_KINDS: dict[str, tuple[type, str]] = {
    "rule": (ReliabilityEsb, "choose"),
    "selector": (BestBound, "priority"),
    "engine": (Native, "start"),
    "relaxation": (Rlt, "lift"),
    "heuristic": (Auto, "at_node"),
    "presolve": (Presolve, "reduce"),
    "tightening": (Tightening, "fbbt"),
    "cuts": (DefaultCuts, "separate"),
}


def solve_once(
    problem: Problem,
    parts: Components,
    limits: Settings,
    listeners: Sequence[Listener] = (),
    *,
    cutoff: float | None = None,
    certificate: str | os.PathLike[str] | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    cluster: str | Pool | None = None,
) -> Result:
    """The listeners get every event but `Finished`."""
    is_traced = any(isinstance(listener, Trace) for listener in listeners)
    limits.require_compatible(certificate is not None, checkpoint is not None, cluster is not None, is_traced)

    _require_support(problem, parts, is_certified=certificate is not None)

    asks_to_stop: list[bool] = []
    with needing_memory("loading the solver"):
        load_kernel(lambda: asks_to_stop.append(tell(listeners, Compiling())))
        parts.prepare()
        if isinstance(problem, WrittenProblem) and problem.beyond_algebra:
            mpmath_context(DIGITS.prec)
    with needing_memory("setting up the search or its result"), ExitStack() as stack:
        mode: Certification | LongSolve | None = None
        if isinstance(problem, UpdatingProblem):
            stack.enter_context(one_blas_thread())
        if certificate is not None:
            mode = stack.enter_context(
                closing(Certification(_as_path("certificate", certificate), parts, limits))
            )
            parts, limits = mode.parts, mode.settings
        elif checkpoint is not None or limits.workers > 1:
            checkpointer = workers = None
            if checkpoint is not None:
                checkpointer = Checkpointer(
                    _as_path("checkpoint", checkpoint), problem, parts, limits, cutoff
                )
                limits = stack.enter_context(closing(checkpointer)).with_fresh_limits(limits)
            if limits.workers > 1:
                workers = WorkerPool(stack.enter_context(closing(_as_pool(cluster))))
            mode = LongSolve(workers, checkpointer)
        run = Run(problem, parts, limits, listeners, search_subproblem, cutoff=cutoff)
        if any(asks_to_stop):
            run.stop_for_listener()
        return _run_to_end(run, mode)


def parts_and_settings(keywords: Mapping[str, Any]) -> tuple[Components, Settings]:
    """From keywords that each name a kind of component, or a field of `Settings`."""
    known = [field.name for field in fields(Settings)]
    for name in keywords.keys() - {*known, *_KINDS}:
        raise ParameterError(f"unknown setting {name!r}: the settings are {', '.join(known)}")
    settings = Settings(**{name: keywords[name] for name in known if name in keywords})
    return with_defaults(**keywords), settings


def with_defaults(**given: Any) -> Components:
    parts = Components(**{kind: given.get(kind) or default() for kind, (default, _) in _KINDS.items()})
    for kind, (_, attribute) in _KINDS.items():
        part = getattr(parts, kind)
        if isinstance(part, type) or not hasattr(part, attribute):
            raise ParameterError(f"{kind} must be an object that has `{attribute}`, not {part!r}")
    return parts


def _require_support(problem: Problem, parts: Components, is_certified: bool) -> None:
    if is_certified:
        require_formulas(problem, "a certificate")
    if not isinstance(parts.heuristic, Auto | Ipopt | NoHeuristic):
        require_formulas(problem, f"the heuristic {name_of(parts.heuristic)}")
    if not (isinstance(problem, WrittenProblem) and problem.beyond_algebra):
        return
    names = ", ".join(problem.beyond_algebra).replace("_", " ")
    if is_certified:
        raise ParameterError(
            f"a certificate does not cover the functions that this model has ({names}): solve it without one"
        )
    for kind in parts.without_link_support():
        raise ParameterError(
            f"this model has functions ({names}), and the {kind} {name_of(getattr(parts, kind))} "
            "does not declare `supports_links = True`"
        )


def _run_to_end(run: Run, mode: Certification | LongSolve | None) -> Result:
    stopped = None
    with run.clock.step("start and end"), _interrupt_stops(run.clock), np.errstate(all="ignore"):
        try:
            with reserve_memory(run.original.num_variables):
                search(run, mode.search if mode else search_with_restarts)
        except Stop as stop:
            stopped = stop.status
        except KeyboardInterrupt:
            stopped = Status.INTERRUPTED
        except Exception as error:
            if not is_out_of_memory(error):
                raise
            run.is_out_of_memory = True
        result = conclude(run, stopped)
        return mode.conclude(run, result) if mode else result


def _as_pool(cluster: Any) -> Pool:
    if cluster is None:
        return LocalPool()
    if isinstance(cluster, str) and cluster:
        with keeping_sigterm():
            return RayPool(cluster)
    if not hasattr(cluster, "start_process"):
        raise ParameterError(f"cluster must be a Ray address such as 'auto', not {cluster!r}")
    return cluster


def _as_path(name: str, path: Any) -> Path:
    if not isinstance(path, str | os.PathLike) or not os.fspath(path):
        raise ParameterError(f"{name} must be the name of a file, not {path!r}")
    return Path(path).expanduser()


def as_problem(model: Any) -> Problem:
    with needing_memory("reading the model"):
        return _as_problem(model)


def _as_problem(model: Any) -> Problem:
    if isinstance(model, Problem):
        model.validate()
        return model
    if isinstance(model, str | os.PathLike):
        from esblab.readers import read

        return read(model)
    if hasattr(model, "component_data_objects"):
        from esblab.readers.pyomo.model import from_pyomo

        return from_pyomo(model)
    raise ModelError(f"expected a Problem, a file name or a Pyomo model, not {type(model).__name__}")


def _interrupt_stops(clock: Clock) -> AbstractContextManager[None]:
    """Let a signal stop the clock, so that the search ends between two steps and never inside one."""
    stop = partial(clock.stop, Status.INTERRUPTED)
    if was_terminated():  # its KeyboardInterrupt was lost, as happens in the callbacks of Numba's compiler
        stop()
    if signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        return at_sigterm(stop)  # the caller handles Ctrl-C, or ignores it
    return first_interrupt(stop)
