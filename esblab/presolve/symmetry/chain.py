"""A stabiliser chain: variables that are fixed one after the other, each with its orbit just before.

A symmetry is sought by giving two literals a colour of their own, and refining. The search hardly ever
backtracks, so it may miss one. The orbits are then too small, which is safe.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from esblab.kernel.compiler import load_kernel
from esblab.model.arrays import Flags, Ints, has_any
from esblab.model.clock import Clock
from esblab.model.effort import Allowance
from esblab.model.problem import Problem
from esblab.model.terms import LinearTerms
from esblab.presolve.symmetry import colours as kernel
from esblab.presolve.symmetry.check import Checker

MOST_TERMS = 100_000
ALLOWANCE = Allowance(10_000, 15, most=250_000)  # counted microseconds, beside the number of terms
WORK_PER_EDGE = 0.03  # in a round of refinement
WORK_PER_REFINEMENT = 40
MOST_ROUNDS = 50  # of one refinement
MOST_FAILURES = 2  # among the candidates for one orbit that refinement cannot tell from its leader
MOST_PARTNERS = 3  # that are tried for one literal, within one search


class Level(NamedTuple):
    leader: int  # a literal
    orbit: Ints  # its images under symmetries that fix all earlier leaders


def stabiliser_chain(problem: Problem, clock: Clock) -> tuple[list[Level], Checker] | None:
    """None if no symmetry is found."""
    if not 0 < problem.num_terms <= MOST_TERMS:
        return None
    graph, colours = _coloured_graph(problem)
    is_ambiguous = kernel.refine.run(graph, colours, MOST_ROUNDS)
    clock.spend(WORK_PER_EDGE * graph.rounds * graph.num_edges)
    if not is_ambiguous or graph.rounds == MOST_ROUNDS:  # the links of a long chain only look alike
        return None
    search = _Search(problem, graph, clock)
    try:
        levels = search.levels(colours)
    finally:
        clock.spend(search.work)
    return (levels, search.checker) if levels else None


def _coloured_graph(problem: Problem) -> tuple[kernel.Graph, Ints]:
    load_kernel()
    is_rigid, problem = problem.is_linked, _with_links_as_rows(problem)
    graph, size = kernel.Graph.new(), problem.num_variables
    literals = 2 * (size + problem.num_constraints + 1)
    graph.num_variables, graph.num_literals = size, literals
    edges = len(problem.linear.coef) + 3 * len(problem.quadratic.coef)
    by_edge, by_variable = ("row", "first", "second", "plus", "minus"), ("centre", "slope", "slope_size")
    graph.carve({by_edge: edges, by_variable: size, "sums": literals, "table": 2 * literals})
    colours, plain = np.empty(literals, np.int64), np.ascontiguousarray
    bounds = plain(problem.lower, float), plain(problem.upper, float)
    kernel.colour_variables.run(graph, colours, *bounds, plain(problem.integer, bool), is_rigid)
    sides = plain(problem.row_lower, float), plain(problem.row_upper, float)
    terms = [
        plain(part, float if part is each.coef else np.int64)
        for each in (problem.linear, problem.quadratic)
        for part in each
    ]
    kernel.colour_rows.run(graph, colours, *sides, *terms)
    return graph, colours


def _with_links_as_rows(problem: Problem) -> Problem:
    """Stand-ins, whose sides tell the function and whose coefficients tell each variable's role."""
    if (links := problem.links) is None:
        return problem
    count, (row, var, coef), quadratic = len(links.kind), problem.linear, problem.quadratic
    variables = np.array((links.result, links.argument, links.scale)).T
    link, role = (variables >= 0).nonzero()
    columns = np.append(link, row + count), np.append(variables[link, role], var), np.append(role + 1.5, coef)
    return replace(
        problem,
        row_lower=np.append(links.kind + 0.25 * links.under + 0.5 * links.over, problem.row_lower),
        row_upper=np.append(links.parameter, problem.row_upper),
        linear=LinearTerms(*columns),
        quadratic=quadratic._replace(row=quadratic.row + count),
    )


class _Search:
    def __init__(self, problem: Problem, graph: kernel.Graph, clock: Clock) -> None:
        self._graph, self._clock, self.checker = graph, clock, Checker(problem)
        self._size, self._allowance = 2 * problem.num_variables, ALLOWANCE.beside(problem.num_terms)
        self._refining, self._is_choice = 0.0, _choices(problem)
        self._orbit_of = np.arange(self._size)  # by literal, under the symmetries found so far
        self._may_lead = problem.integer.copy()  # only an order of variables that are branched on saves nodes
        self._may_lead[problem.quadratic.first] = self._may_lead[problem.quadratic.second] = True
        if problem.links:
            self._may_lead[problem.links.inputs()] = True

    @property
    def work(self) -> float:
        return self._refining + self.checker.work

    def levels(self, colours: Ints) -> list[Level]:
        """The last level comes first in the search, since its symmetries serve all the earlier ones."""
        path, levels, favour = [], [], np.zeros(self._size, np.int64)
        while self.work < self._allowance / 3 and (leader := self._next_leader(colours, favour)) is not None:
            is_near = colours[: self._size] == colours[leader]
            # Of a choice among several, the others are 0 once the leader is 1. Ordering those gains nothing.
            favour = np.where(is_near, -1 if self._is_choice[leader >> 1] else 1, np.minimum(favour, 0))
            path.append(
                (leader, is_near.nonzero()[0], colours, colours := self._singled_out(colours, leader))
            )
        for leader, cell, before, after in reversed(path):
            tried, failures = [leader], 0
            for other in cell.tolist():
                if failures == MOST_FAILURES or self.work > self._allowance:
                    break
                if self._orbit_of[other] not in self._orbit_of[tried]:
                    tried.append(other)
                    if _is_alike(after, recoloured := self._singled_out(before, other)):
                        failures += not self._find(after, recoloured)
            orbit = (self._orbit_of == self._orbit_of[leader]).nonzero()[0]
            if len(orbit) > 1:
                levels.append(Level(leader, orbit))
        return levels[::-1]

    def _next_leader(self, colours: Ints, favour: Ints) -> int | None:
        """From the most favoured cell, and then the largest. The last leader's makes a chain of rows."""
        sizes = _cell_sizes(colours[: self._size])[::2]
        scores = (sizes > 1) * self._may_lead * (sizes + self._size * (1 + favour[::2]))
        return 2 * int(scores.argmax()) if has_any(scores) else None

    def _singled_out(self, colours: Ints, literal: int) -> Ints:
        self._clock.check()
        graph, colours, rounds = self._graph, colours.copy(), self._graph.rounds
        colours[literal] += 1
        colours[literal ^ 1] += 2
        kernel.refine.run(graph, colours, MOST_ROUNDS)
        self._refining += WORK_PER_REFINEMENT + WORK_PER_EDGE * (graph.rounds - rounds) * graph.num_edges
        return colours

    def _find(self, one: Ints, other: Ints) -> bool:
        """Look for a symmetry that takes the first colouring to the second, and merge its orbits."""
        size = self._size
        while self.work <= self._allowance:
            # Most symmetries move little, and keep the order of what they move.
            moved, images = (one[:size] != other[:size]).nonzero()[0], np.arange(size)
            images[moved[one[moved].argsort(kind="stable")]] = moved[other[moved].argsort(kind="stable")]
            if _is_alike(one[moved], other[moved]) and self.checker.is_symmetry(images[::2]):
                self._merge_orbits(images[::2])
                return True
            sizes = _cell_sizes(one[:size])
            if not has_any(sizes > 1):
                break
            literal = int(((sizes > 1) * (1 + (one[:size] != other[:size]))).argmax())
            partners = [images[literal], *(other[:size] == one[literal]).nonzero()[0][::-1]]
            one, tries = self._singled_out(one, literal), list(dict.fromkeys(partners))[:MOST_PARTNERS]
            matches = (each for at in tries if _is_alike(one, each := self._singled_out(other, at)))
            if (match := next(matches, None)) is None:
                break
            other = match
        return False

    def _merge_orbits(self, images: Ints) -> None:
        labels, images = self._orbit_of, np.stack((images, images ^ 1), 1).ravel()
        while has_any(labels != labels[images]):
            np.minimum.at(labels, labels.copy(), labels[images])
            while has_any(labels != labels[labels]):
                labels[:] = labels[labels]


def _choices(problem: Problem) -> Flags:
    """The binaries of a row that lets at most one of them be 1."""
    (row, var, coef), is_binary = (
        problem.linear,
        problem.integer & (problem.lower == 0) & (problem.upper == 1),
    )
    upper, lower = np.append(problem.row_upper, np.inf), np.append(problem.row_lower, -np.inf)
    is_misfit = ~is_binary[var] | (np.where(coef > 0, upper[row], lower[row]) != coef)
    found = np.zeros(problem.num_variables, bool)
    found[var[np.bincount(row, is_misfit)[row] == 0]] = True
    return found


def _cell_sizes(colours: Ints) -> Ints:
    _, cell, sizes = np.unique(colours, return_inverse=True, return_counts=True)
    return sizes[cell]


def _is_alike(one: Ints, other: Ints) -> bool:
    return bool(one.sum() == other.sum())  # of hashes
