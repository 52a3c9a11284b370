"""Families that trigger a presolve step, or that need an argument about unbounded variables."""

from fractions import Fraction
from itertools import pairwise
from random import Random

from esblab.benchmarks.hunt import parts
from esblab.benchmarks.hunt.planted import PlantedModel
from esblab.benchmarks.hunt.polynomial import Polynomial


def ordinary(random: Random) -> PlantedModel:
    """Small numbers, and some integer variables."""
    return parts.ordinary(random, integers=random.choice((0.0, 0.4)))


def redundant_rows(random: Random) -> PlantedModel:
    """A line or plane given by short equalities, and by combinations of them."""
    model = PlantedModel(is_decimal=random.random() < 0.4)
    unit, largest = Fraction(1, 10 if model.is_decimal else 1), random.choice((9, 99))
    value = random.randint(-20, 20)
    model.add_variable(value, value - random.choice((0, 300)), value + random.randint(1, 900))
    equalities = []
    for _ in range(random.randint(2, 5)):
        value, reach, earlier = random.randint(-20, 20), random.choice((None, 10**4, 400)), model.variables
        x = model.add_variable(value, reach and value - reach, reach and value + reach)
        equalities.append(
            unit * (random.randint(1, largest) * x + parts.linear_form(random, earlier, 1, largest))
        )
    combinations = [unit * parts.linear_form(random, equalities, random.randint(2, 3), 3) for _ in range(2)]
    for body in random.sample(equalities + combinations, len(equalities) + 2):
        model.add_row(body, 0, 0)
    model.objective = model.variables[0] * random.choice((1, 1, -1))
    if random.random() < 0.3:
        model.objective += (
            unit * parts.coefficient(random) * model.variables[0] * random.choice(model.variables)
        )
    return model


def short_rows(random: Random) -> PlantedModel:
    """Fixed variables, rows of one term and equalities of two, with coefficients that divide badly."""
    model = parts.small_box(random, random.randint(3, 7), integers=0.15)
    model.is_decimal = random.random() < 0.5
    unit = Fraction(1, 100 if model.is_decimal else 1)
    for var in range(len(model.point)):
        if random.random() < 0.15:
            model.lower[var] = model.upper[var] = model.point[var]
    for _ in range(random.randint(1, 4)):
        model.add_row(unit * parts.linear_form(random, model.variables, 2, 99), 0, 0)
    for _ in range(random.randint(0, 2)):
        model.add_row(unit * parts.linear_form(random, model.variables, 1, 99), *parts.distances(random))
    parts.add_rows(random, model, random.randint(0, 2))
    parts.set_objective(random, model)
    return model


def objective_variable(random: Random) -> PlantedModel:
    """A free variable names part of the objective, and may cancel the rest."""
    model = parts.ordinary(random)
    named = model.objective if random.random() < 0.5 else parts.quadratic_form(random, model.variables)
    weight = random.choice((1, 3, 7, 49))
    t = model.add_variable(named.at(model.point) / weight, None, None)
    model.add_row(weight * t - named, 0, random.choice((0, None)))
    model.objective += weight * t - named
    return model


def semidefinite_forms(random: Random) -> PlantedModel:
    """Sums of squares written out, of any rank, and forms that miss being one by a hair."""
    model = parts.small_box(random, random.randint(2, 5))
    model.is_decimal = random.random() < 0.3
    size, unit = len(model.point), Fraction(1, 100 if model.is_decimal else 1)

    def form() -> Polynomial:
        return unit * sum(
            (parts.square(random, model, size) for _ in range(random.randint(1, size))), Polynomial()
        )

    if random.random() < 0.5:
        model.add_row(form() + parts.linear_form(random, model.variables, 1), *parts.distances(random))
    model.objective = form() + parts.least_at_point(random, model) + random.choice((0, 5))
    if not model.is_decimal and random.random() < 0.3:
        x, y = random.sample(model.variables, 2)
        model.objective -= x * y * Fraction(1, 2 ** random.randint(20, 45))
    return model


def networks(random: Random) -> PlantedModel:
    """A chain of springs under two loads, and an unrelated row in tiny units."""
    model, length = PlantedModel(is_decimal=random.random() < 0.5), random.randint(2, 3)
    unit, shift = Fraction(1, 10 if model.is_decimal else 8), random.choice((0, 1))
    stiffnesses = [
        unit
        * random.randint(3, 30)
        * (model.add_variable(Fraction(random.randint(4, 16), 4) - shift, 1 - shift, 4 - shift) + shift)
        for _ in range(length)
    ]
    for _ in range(2):
        reach = random.choice((None, 20, 20))
        places = [
            model.add_variable(at + random.randint(1, 3) * unit, reach and -reach, reach)
            for at in range(length)
        ]
        forces = [
            k * (upper - lower)
            for k, (lower, upper) in zip(stiffnesses, pairwise([Polynomial(), *places]), strict=True)
        ]
        for below, above in pairwise([*forces, Polynomial()]):
            model.add_row(below - above, 0, 0)
    model.objective = parts.linear_form(random, model.variables, 3)
    if random.random() < 0.5:
        model.objective = parts.square(random, model, 1) + parts.square(random, model, 1) + 1
    tiny = Fraction(1, 10 ** random.randint(9, 13))
    charge, voltage = model.add_variable(10 * tiny, 0, None), model.add_variable(10, 0, 10)
    model.add_row(charge - tiny * voltage, None, 0)
    model.objective -= charge * (1 / tiny)
    return model


def pooling(random: Random) -> PlantedModel:
    """Shares that add up to a constant and multiply flows, which gives RLT rows."""
    model = PlantedModel(is_decimal=True)
    cuts = sorted([0, 10, *(random.randint(0, 10) for _ in range(random.randint(1, 2)))])
    shares = [model.add_variable(Fraction(high - low, 10), 0, 1) for low, high in pairwise(cuts)]
    flows = [model.add_variable(random.randint(0, 200), 0, 200) for _ in range(random.randint(1, 3))]
    fixed = model.add_variable(Fraction(3, 10), Fraction(3, 10), Fraction(3, 10))
    model.add_row(Fraction(7, 10) * (sum(shares, Polynomial()) + fixed), 0, 0)
    for flow in flows:
        model.add_row(
            flow * parts.linear_form(random, shares, 3) * Fraction(1, 10), None, random.randint(0, 9)
        )
        model.objective += flow * (parts.linear_form(random, shares, 3) - 3)
    return model


def free_variables(random: Random) -> PlantedModel:
    """Some bounds are missing, and the objective is bounded only through the rows."""
    model = parts.small_box(random, random.randint(2, 5))
    bounded = model.variables
    for _ in range(random.randint(1, 3)):
        value = parts.coefficient(random, 30)
        x = model.add_variable(value, *random.choice(((None, None), (value - random.randint(0, 3), None))))
        defined = parts.coefficient(random) * x + parts.linear_form(random, model.variables[:-1], 2)
        model.add_row(
            defined + random.choice((Polynomial(), parts.quadratic_form(random, bounded))),
            *parts.distances(random),
        )
    model.objective = parts.least_at_point(random, model) + parts.coefficient(random)
    return model


def sliced_cones(random: Random) -> PlantedModel:
    """Free variables in a cone, and a plane that cuts it to an ellipse or only just does so."""
    model, (a, b, c) = PlantedModel(), random.choice(((3, 4, 5), (-5, 12, 13), (15, -8, 17), (0, 2, 2)))
    u, v, w = (model.add_variable(value, None, None) for value in (a, b, c))
    tilt = random.choice((0, Fraction(1, 2), Fraction(7, 8), Fraction(127, 128)))
    model.add_row(u * u + v * v - w * w, None, 0)
    model.add_row(w - tilt * random.choice((u, -v)), 0, 0)
    model.objective = c * w - a * u - b * v + parts.coefficient(random, 40)
    model.change_variables(
        [random.choice((1, 1, 8)) for _ in range(3)], [random.choice((0, 5)) for _ in range(3)]
    )
    return model


def degenerate_lps(random: Random) -> PlantedModel:
    """Larger LPs in decimals, with no upper bounds. Many reduced costs are zero only up to rounding."""
    model, tenth = PlantedModel(is_decimal=True), Fraction(1, 10)
    for _ in range(random.randint(8, 20)):
        model.add_variable(
            tenth * random.choice((0, random.randint(1, 30))), random.choice((0, 0, None)), None
        )
    for _ in range(random.randint(5, 25)):
        body = tenth * parts.linear_form(random, model.variables, 4, largest=25)
        model.add_row(body, *random.choice(((0, 0), (0, None), (0, None), (tenth, None))))
    for slack in model.slacks():
        if slack.at(model.point) == 0:
            model.objective += tenth * random.choice((0, random.randint(1, 9))) * slack
    return model


def zero_margins(random: Random) -> PlantedModel:
    """An unlimited amount times a margin that is at best zero. Within the tolerance it is positive."""
    model, price = PlantedModel(maximize=True, is_unbounded_within_tolerance=True), random.randint(1, 9)
    p, amount = model.add_variable(price, 0, None), model.add_variable(0, 0, None)
    model.add_row(random.randint(1, 5) * p * p + random.randint(0, 5) * p, random.choice((None, 0)), 0)
    model.objective = -p - random.randint(1, 5) * amount * (p - price)
    return model


def rays(random: Random) -> PlantedModel:
    """Unbounded: two variables can grow together, and the objective falls, perhaps very slowly."""
    model = parts.ordinary(random)
    model.is_unbounded = True
    x, y = model.add_variable(0, 0, None), model.add_variable(0, random.choice((0, None)), None)
    model.add_row(random.randint(1, 9) * x - random.randint(1, 9) * y + model.variables[0], 0, 0)
    rate = random.choice((model.variables[0] + 7, Polynomial({(): Fraction(1, 2 ** random.randint(0, 50))})))
    model.objective -= rate * y
    return model


def lattices(random: Random) -> PlantedModel:
    """Integer rows with a common divisor, over wide intervals."""
    model, reach = PlantedModel(), random.choice((20, 10**4))
    for _ in range(random.randint(2, 3)):
        model.add_variable(random.randint(-9, 9), -reach, reach, integer=True)
    divisor = Fraction(random.randint(2, 6), random.choice((1, 1, 4)))
    body = divisor * parts.linear_form(random, model.variables, 3, largest=3)
    room = random.choice((0, divisor / 2, divisor * Fraction(7, 8)))
    model.add_row(body, room, random.choice((room, None)))
    model.objective = random.choice((body, parts.square(random, model, 2))) + random.randint(0, 3)
    if random.random() < 0.3:
        odd = model.add_variable(0, 0, 1, integer=True)
        model.add_row(body + divisor / 2 * odd, 0, 0)
        model.objective -= odd
    return model
