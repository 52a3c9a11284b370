"""What a rule can learn from, and that looking at a search does not change it."""

from dataclasses import replace

import numpy as np
import pytest

import esblab
from esblab.cuts import NoCuts
from esblab.engines import Highs, Native
from esblab.heuristics import NoHeuristic
from esblab.instances import Frame, Haverly
from esblab.lab.reports import ProbeRecorder
from esblab.model import ParameterError, ProblemBuilder
from esblab.model.builder import OBJECTIVE
from esblab.model.effort import Allowance
from esblab.presolve import NoPresolve
from esblab.relaxations import McCormick
from esblab.rules import Bisect, Esb, ReliabilityEsb, ScoreRecorder
from esblab.search.node import plan, processor
from esblab.search.tightening import Tightening

PLAIN = {"presolve": NoPresolve(), "relaxation": McCormick(), "heuristic": NoHeuristic()}


def path_of(result):
    return result.nodes, result.lp_solves, result.bound, result.work


@pytest.mark.parametrize("engine", [Native(), Native(0), Highs()], ids=["dense", "sparse", "highs"])
def test_duals_and_reduced_costs_are_the_nodes_even_after_probes(engine):
    # min -5 x - 4 y + z with 6 x + 4 y <= 24 and x + 2 y - z <= 6. The LP ends at (3, 1.5, 0).
    builder = ProblemBuilder("knapsack")
    x, y, z = (builder.add_variable(name, 0, 9, integer=True) for name in "xyz")
    for name, side, terms in (("a", 24, {x: 6, y: 4}), ("b", 6, {x: 1, y: 2, z: -1})):
        row = builder.add_constraint(name, upper=side)
        for var, coef in terms.items():
            builder.add_linear(row, var, coef)
    for var, coef in {x: -5, y: -4, z: 1}.items():
        builder.add_linear(OBJECTIVE, var, coef)
    seen = []

    class Looks:
        def choose(self, node):
            node.probe_left(y, 1.5), node.probe_right(y, 1.5)
            matrix = np.zeros((len(node.row_lower), len(node.cost)))
            matrix[node.rows.row, node.rows.var] = node.rows.coef
            seen.append(
                (node.duals * node.row_upper, node.reduced_costs.copy(), node.cost - node.duals @ matrix)
            )
            with pytest.raises(ValueError, match="read-only"):
                node.duals[0] = 1

    parts = {"rule": Looks(), "engine": engine, "cuts": NoCuts(), "tightening": Tightening(False, False)}
    esblab.solve(builder.build(), **parts, **PLAIN)
    worth, reduced, rest = seen[0]
    assert worth == pytest.approx([-0.75 * 24, -0.5 * 6])
    assert reduced == pytest.approx([0, 0, 0.5], abs=1e-9) and rest == pytest.approx(reduced, abs=1e-9)


def test_the_recorder_keeps_esbs_scores_and_changes_nothing():
    problem, recorder = Frame(storeys=6).load(), ScoreRecorder(Esb(iter_max=2))
    recorded = esblab.solve(problem, rule=recorder, node_limit=15, **PLAIN)
    assert path_of(recorded) == path_of(esblab.solve(problem, rule=Esb(iter_max=2), node_limit=15, **PLAIN))
    table = recorder.table()
    chosen = table[table.chosen].set_index("call")
    assert len(chosen) >= 5 and chosen.index.is_unique
    assert list(chosen.score) == list(table.groupby("call").score.max()[chosen.index])
    assert ((chosen.lower < chosen["at"]) & (chosen["at"] < chosen.upper)).all()


def test_features_are_taken_before_the_probes_tighten():
    widths = []

    def features(node):
        widths.append((node.upper - node.lower)[node.candidates].sum())
        return {"low": node.lower, "high": node.upper}

    recorder = ScoreRecorder(features=features)
    esblab.solve(Frame(storeys=4).load(), rule=recorder, node_limit=5)
    table = recorder.table()
    assert list((table.high - table.low).groupby(table.call).sum()) == pytest.approx(widths) and widths


@pytest.mark.parametrize(
    ("features", "cause"), [({"depth": []}, "own columns"), ({"mine": 1}, "for each of")]
)
def test_a_bad_feature_is_named(features, cause):
    with pytest.raises(ParameterError, match=cause):
        esblab.solve(Haverly().load(), rule=ScoreRecorder(features=lambda _: features), **PLAIN)
    with pytest.raises(ParameterError, match="only Esb"):
        ScoreRecorder(Bisect())


def test_a_wrapper_searches_as_the_rule_inside_it(monkeypatch):
    for name in ("ROOT", "TREE"):  # so that a small model runs into its budgets
        monkeypatch.setattr(processor, name, replace(getattr(plan, name), allowance=Allowance(50, 0.1)))

    class Wrapper:
        def choose(self, node):
            return ReliabilityEsb().choose(node)

    def path(rule):
        return path_of(esblab.solve(Frame(storeys=10).load(), rule=rule, node_limit=9))

    assert path(ReliabilityEsb()) == path(Wrapper()) == path(ProbeRecorder(ReliabilityEsb()))
    assert path(ReliabilityEsb()) != path(ReliabilityEsb(node_budget=False))
