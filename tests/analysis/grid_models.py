"""Seeded models that are small enough for a grid or for enumeration to judge."""

import itertools
from pathlib import Path
from random import Random

import numpy as np
import pyomo.environ as pyo

import esblab
from esblab.readers.pyomo.model import from_pyomo

KINDS = ("quadratic", "algebraic", "functions")


def expression(random, x, kind):
    """Its coefficients are decimals, so multiplying out leaves roundoff."""

    def number():
        return random.choice((-1, 1)) * random.randint(3, 20) / 10

    a, b = random.sample(x, 2)
    total = sum(number() * each for each in x) + number() * (a + number()) * (b + number())
    if kind == "algebraic":
        total += number() * random.choice((a**3 / 4, abs(a - b), a / (b + 4), a * b * b / 3))
    if kind == "functions":
        total += number() * random.choice((pyo.exp(a / 2), pyo.log(a + 4), pyo.sin(a + b), (b + 4) ** 0.6))
    return total


def random_model(seed, variables, rows, integers=0, slack=(0.0, 1.0)):
    """Each row has `slack` at one point. The first `integers` variables are whole."""
    random, kind, m = Random(seed), KINDS[seed % 3], pyo.ConcreteModel()
    m.x = pyo.Var(range(variables), domain=lambda _, at: pyo.Integers if at < integers else pyo.Reals)
    for var in m.x.values():
        var.bounds = random.choice(((0, 1), (-2, 2), (-1, 3)))
        var.value = random.randint(*var.bounds) if var.is_integer() else random.uniform(*var.bounds)
    x = list(m.x.values())
    m.goal = pyo.Objective(
        expr=expression(random, x, kind) + 7.3, sense=random.choice((pyo.minimize, pyo.maximize))
    )
    m.side, m.row = pyo.Param(range(rows), mutable=True), pyo.Constraint(range(rows))
    for row in range(rows):
        body, sign = expression(random, x, kind), random.choice((-1, 1))
        m.side[row] = round(pyo.value(body) + sign * random.uniform(*slack), 2) + sign * 0.01
        m.row[row] = body <= m.side[row] if sign > 0 else body >= m.side[row]
    return m


def feasible_grid(model, steps):
    """The objective and the point by name, for each feasible point of a grid that has every whole value."""
    problem = from_pyomo(model)
    axes = [
        np.arange(low, high + 1) if is_whole else np.linspace(low, high, steps)
        for low, high, is_whole in zip(problem.lower, problem.upper, problem.integer, strict=True)
    ]
    return [
        (problem.objective(x), dict(zip(problem.variable_names, x.tolist(), strict=True)))
        for x in map(np.array, itertools.product(*axes))
        if problem.violation(x) <= 1e-9
    ]


def haverly():
    return esblab.read(Path(__file__).parents[2] / "examples" / "pooling.lp")
