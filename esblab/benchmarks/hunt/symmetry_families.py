"""Models with symmetries, and models that only look symmetric.

The planted point is optimal. So a row that breaks a symmetry which is none can show in the bound.
"""

import itertools
from collections.abc import Sequence
from fractions import Fraction
from random import Random

from esblab.benchmarks.hunt import parts
from esblab.benchmarks.hunt.integer_families import feasible_points
from esblab.benchmarks.hunt.planted import PlantedModel, Row
from esblab.benchmarks.hunt.polynomial import Polynomial

HUGE = 10**11  # beside it, a difference of 1 escapes the colours of the search for symmetries


def identical_units(random: Random) -> PlantedModel:
    """Integer units that can be exchanged at will, or only turned around a ring, and perhaps mirrored."""
    return _disguised(random, _units(random))


def nearly_identical_units(random: Random) -> PlantedModel:
    """The same with one flaw, which leaves the planted point feasible."""
    model = _units(random)
    var, row = random.randrange(len(model.point)), random.randrange(len(model.rows))
    x, (low, body, high) = model.variables[var], model.rows[row]
    flaw = random.choice(("cost", "side", "coefficient", "bound", "product", *["hidden cost"] * 4))
    if flaw == "hidden cost":
        total = sum(model.variables, Polynomial())
        model.add_row(total, 0, 0)
        model.objective += HUGE * (total - total.at(model.point))
    if flaw in ("cost", "hidden cost"):
        model.objective += parts.coefficient(random, 3) * x
    elif flaw == "side":
        model.rows[row] = Row(None if low is None else low - 3, body, None if high is None else high + 3)
    elif flaw == "coefficient":
        shift = model.point[var]
        model.rows[row] = Row(
            None if low is None else low + shift, body + x, None if high is None else high + shift
        )
    elif flaw == "bound":
        model.upper[var] = (model.upper[var] or 0) + 1
    else:
        model.objective += parts.coefficient(random, 3) * x * random.choice(model.variables)
    return _disguised(random, model)


def regular_graphs(random: Random) -> PlantedModel:
    """Binaries on rings of different lengths. Each has the same neighbourhood, which fools the colours."""
    model, weight = PlantedModel(), parts.coefficient(random)
    for length in random.choice(((3, 4), (3, 5), (3, 6), (3, 3, 3), (4, 5), (4, 4))):
        ring = [model.add_variable(0, 0, 1, True) for _ in range(length)]
        for x, y in zip(ring, ring[1:] + ring[:1], strict=True):
            model.objective += weight * (2 * x - 1) * (2 * y - 1)
    for var in random.sample(range(len(model.point)), random.randint(1, 5)):
        model.point[var] = Fraction(1)
    model.add_row(sum(model.variables, Polynomial()), 0, 0)
    return _disguised(random, model)


def spread_points(random: Random) -> PlantedModel:
    """Points as far apart as can be: evenly along a line, or in the corners of a square.

    Half the time one point is confined to the planted place, which no reflection or exchange keeps.
    """
    model, side = PlantedModel(maximize=random.random() < 0.5), random.choice((1, 2, 12))
    grid = random.choice([[range(count)] for count in (2, 3, 5)] + [[range(2)] * 2])
    places, step = list(itertools.product(*grid)), Fraction(side, len(grid[0]) - 1)
    random.shuffle(places)
    points = [[model.add_variable(step * at, 0, side) for at in place] for place in places]
    least = model.add_variable(step**2, 0, random.choice((None, 1000)))
    for one, other in itertools.combinations(points, 2):
        room = sum(((x - y) * (x - y) for x, y in zip(one, other, strict=True)), -least)
        model.add_row(room, room.at(model.point), None)
    if random.random() < 0.5:
        model.add_row(parts.linear_form(random, random.choice(points), 2), 0, random.choice((0, None)))
    model.objective = -least
    model.change_variables([1] * len(model.point), [random.choice((0, 0, -3)) for _ in model.point])
    return model


def _units(random: Random) -> PlantedModel:
    count, size, reach = random.choice(((2, 2, 2), (2, 4, 1), (3, 2, 2), (3, 3, 1), (4, 2, 1), (5, 1, 2)))
    model = PlantedModel(maximize=random.random() < 0.3)
    units = [[model.add_variable(0, 0, reach, True) for _ in range(size)] for _ in range(count)]
    turned = list(zip(units, units[1:] + units[:1], strict=True))
    pairs = [[*one, *other] for one, other in random.choice((turned, list(itertools.permutations(units, 2))))]
    if random.random() < 0.4:
        pairs += [[reach - x for x in pair] for pair in pairs]
    model.point = [Fraction(random.randint(0, reach)) for _ in model.point]

    def copies() -> list[Polynomial]:
        form = parts.quadratic_form(random, model.variables[: 2 * size])
        return [form.compose(pair) for pair in pairs]

    model.objective = sum(copies(), Polynomial())
    for bodies in (copies(), [sum(copies(), Polynomial())]):
        most = max(body.at(model.point) for body in bodies)
        model.rows += [Row(None, body - body.constant, most - body.constant) for body in bodies]
    return model


def _disguised(random: Random, model: PlantedModel) -> PlantedModel:
    """Mirror or shift some variables, negate and shuffle rows, and move the point to the optimum."""
    mirrored: Sequence[Polynomial] = [
        (high or 0) - x if random.random() < 0.2 else x
        for x, high in zip(model.variables, model.upper, strict=True)
    ]
    model.objective, rows = model.objective.compose(mirrored), []
    for low, body, high in model.rows:
        body, sign = body.compose(mirrored), random.choice((1, 1, -1))
        ends = [None if end is None else sign * (end - body.constant) for end in (low, high)][::sign]
        rows.append(Row(ends[0], sign * (body - body.constant), ends[1]))
    random.shuffle(rows)
    model.rows = [row for row in rows if row.body.terms]
    model.point = min(feasible_points(model), key=model.objective.at)
    model.change_variables([1] * len(mirrored), [random.choice((0, 0, 0, -1, 4)) for _ in mirrored])
    return model


FAMILIES = (identical_units, nearly_identical_units, regular_graphs, spread_points)
