"""Runs of the local search, each longer than the last."""

from dataclasses import replace

import numpy as np

from esblab.heuristics.annealing.integer_model import integer_model
from esblab.heuristics.annealing.walk import LONGEST_CHAIN, Walk, walk
from esblab.heuristics.base import Context
from esblab.model.arrays import Flags, Floats, sum_by
from esblab.model.definitions import Definitions, fill_in
from esblab.model.problem import Problem

OPERATIONS_PER_WORK = 700
WORK_PER_RUN = 1000  # counted microseconds, beside the walk's
STAGES = 40  # of falling temperature
HOTTEST, COLDEST = 0.3, 0.004  # in units of a chain's mean rise
LONGEST_RUN = 1_000_000  # counted microseconds
SLACK = 1e-9  # of a row's terms


class Annealing:
    name = "local search"
    head_start = 400_000.0  # it is by far the quickest search where it applies

    @staticmethod
    def of(context: Context, random: np.random.Generator, choices: Flags | None = None) -> "Annealing | None":
        """None if the model has continuous variables that the search cannot move or substitute."""
        problem = context.problem if choices is None else replace(context.problem, integer=choices)
        model = None if problem.links else integer_model(problem)
        return model and Annealing(context, random, *model)

    def __init__(
        self,
        context: Context,
        random: np.random.Generator,
        model: Problem,
        moves: Flags,
        definitions: list[Definitions],
    ) -> None:
        self._context, self._random, self._model = context, random, model
        self._moves, self._definitions = moves, definitions
        self._walk = _new_walk(model, moves)
        self._walk.random = int(random.integers(2**40))
        self._length = 10_000.0 + 20 * moves.sum()
        self._runs, self.first_work = 0, self._length

    def is_ready(self) -> bool:
        return True

    def run(self) -> None:
        state, arrays, best = self._walk, self._walk.arrays, self._context.best_point
        stage = int(self._length * OPERATIONS_PER_WORK / STAGES)
        self._runs += 1
        reheats = best is not None and self._runs % 2 == 0
        self._move_to(best if best is not None and reheats else self._fresh_point())
        state.best_objective = np.inf
        slopes = np.abs(arrays["slope"][arrays["entry_start"][:-1]] * arrays["step"])
        typical = slopes.mean() or 1.0
        for _ in range(STAGES):
            self._context.clock.check()
            self._walk_on(stage, 0.0, self._random.random() * 0.1 / typical, True)
        if state.num_violated and best is not None:
            self._move_to(best)
        if not state.num_violated:
            arrays["weight"][:] = arrays["unit_weight"]
            self._anneal(stage, typical, 0.3 if reheats else 1.0)
        self._length = min(1.6 * self._length, LONGEST_RUN)
        self._context.clock.spend(WORK_PER_RUN)

    def _walk_on(self, operations: int, *arguments: float) -> None:
        began = self._walk.operations
        walk.run(self._walk, began + operations, *arguments)
        self._context.clock.spend((self._walk.operations - began) / OPERATIONS_PER_WORK)

    def _anneal(self, stage: int, rise: float, heat: float) -> None:
        state = self._walk
        for number, share in enumerate(np.geomspace(heat * HOTTEST, COLDEST, STAGES).tolist()):
            state.uphill_sum, state.uphill_count = 0.0, 0
            self._walk_on(stage, share * rise * bool(number), 0.2 / rise, False)
            if state.uphill_count and number < 3:
                rise = state.uphill_sum / state.uphill_count
            if number % 10 == 9 or not self._context.remaining():
                self._offer()
            self._context.clock.check()

    def _offer(self) -> None:
        context, x = self._context, self._model.lower.copy()
        if self._walk.best_objective < context.best_value:
            x[self._moves] = self._walk.arrays["best"]
            context.offer(fill_in(context.problem, np.nan_to_num(x), self._definitions), self.name)

    def _fresh_point(self) -> Floats:
        model = self._model
        point = np.clip(0.0, model.lower, model.upper)
        is_raised = self._random.random(len(point)) < self._random.choice([0.0, 0.05, 0.5])
        return np.where(model.integer, np.minimum(point + is_raised, model.upper), model.lower)

    def _move_to(self, x: Floats) -> None:
        model, state, arrays = self._model, self._walk, self._walk.arrays
        x = np.where(
            self._moves, np.where(model.integer, np.rint(x), x), np.nan_to_num(model.lower, neginf=0)
        )
        arrays["x"][:], arrays["activity"][:] = x[self._moves], model.activities(x)
        state.objective = arrays["activity"][-1] + model.constant
        rows, variables, slopes = model.slopes(x)
        used = self._moves[variables]
        keys = _keys(model, (self._moves.cumsum() - 1)[variables[used]], rows[used])
        known = _keys(model, arrays["entry_variable"], arrays["entry_row"])
        arrays["slope"][:] = sum_by(known.searchsorted(keys), slopes[used], len(known))
        activity = arrays["activity"][:-1]
        violated = ((activity < arrays["row_lower"]) | (activity > arrays["row_upper"])).nonzero()[0]
        state.num_violated, arrays["violated"][: len(violated)] = len(violated), violated
        arrays["place"][:] = -1
        arrays["place"][violated] = np.arange(len(violated))
        arrays["weight"][:] = arrays["unit_weight"]


def _keys(model: Problem, variables: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """They sort by variable, with the objective first."""
    height = model.num_constraints + 1
    return variables * height + (rows + 1) % height


def _new_walk(model: Problem, moves: Flags) -> Walk:
    size, height, number = int(moves.sum()), model.num_constraints + 1, moves.cumsum() - 1
    rows, variables, slopes = model.slopes(np.ones(model.num_variables))
    used = moves[variables]
    of_objective = _keys(model, np.arange(size), np.full(size, height - 1))
    keys = np.union1d(_keys(model, number[variables[used]], rows[used]), of_objective)
    entry_variable, entry_row = keys // height, (keys - 1) % height

    row, first, second, coef = model.quadratic.where(
        moves[model.quadratic.first] & moves[model.quadratic.second]
    )
    moved, partner = number[np.append(first, second)], number[np.append(second, first)]
    entries, order = keys.searchsorted(_keys(model, partner, np.tile(row, 2))), moved.argsort(kind="stable")
    by_row = entry_row.argsort(kind="stable")
    magnitude = sum_by(rows, np.abs(slopes), height)[:-1]
    lengths = np.bincount(rows, minlength=height)[:-1]
    state = Walk.new()
    state.num_variables = size
    state.attach(
        lower=model.lower[moves],
        upper=model.upper[moves],
        step=np.where(model.integer, 1.0, model.upper - model.lower)[moves],
        entry_start=entry_variable.searchsorted(np.arange(size + 1)),
        entry_row=entry_row,
        entry_variable=entry_variable,
        curvature=sum_by(entries[: len(row)], coef * (first == second), len(keys)),
        partner_start=moved[order].searchsorted(np.arange(size + 1)),
        partner_entry=entries[order],
        partner_coef=np.tile(coef, 2)[order],
        row_start=entry_row[by_row].searchsorted(np.arange(height + 1)),
        row_entries=by_row,
        row_lower=model.row_lower - SLACK * magnitude,
        row_upper=model.row_upper + SLACK * magnitude,
        unit_weight=np.where(magnitude > 0, lengths / magnitude, 1.0),
    )
    state.allocate(size, "x", "best", "frozen_until")
    state.allocate(len(keys), "slope")
    state.allocate(height - 1, "weight")
    state.allocate(height, "activity", "violated", "place")
    state.allocate(LONGEST_CHAIN, "chain", "chain_change")
    return state
