"""Models whose objective is a sum of valid inequalities that are tight at the planted point.

So the point is optimal, McCormick's rows do not prove it, and any excess in a cut shows in the bound.
"""

from fractions import Fraction
from random import Random

from esblab.benchmarks.hunt import parts
from esblab.benchmarks.hunt.planted import PlantedModel
from esblab.benchmarks.hunt.polynomial import Polynomial

TRIPLES = ((3, 4, 5), (5, 12, 13), (8, 15, 17), (4, 3, 5), (0, 2, 2))


def cycles(random: Random) -> PlantedModel:
    """Odd cycles on a box, which may lie off the origin in odd units. Some models have an equality too."""
    model, size = PlantedModel(maximize=random.random() < 0.3), random.randint(5, 14)
    corner, integers = [random.choice((-1, 1)) for _ in range(size)], random.choice((0.0, 0.5, 1.0))
    u = [2 * model.add_variable((end + 1) // 2, 0, 1, random.random() < integers) - 1 for end in corner]
    for _ in range(random.choice((2, 4, 3 * size))):
        walk = random.sample(range(size), random.choice((3, 3, 4, 5)))
        total = Polynomial() - 2
        for step, (one, other) in enumerate(zip(walk, [*walk[1:], walk[0]], strict=True)):
            total += 1 + (1 if step == 0 else -1) * corner[one] * corner[other] * u[one] * u[other]
        model.objective += random.randint(1, 9) * total
    for var in random.sample(range(size), 3):
        model.objective += random.randint(0, 2) * (u[var] - corner[var]) * (u[var] - corner[var])
    model.objective += parts.coefficient(random, 40)
    if random.random() < 0.4:
        model.add_row(parts.linear_form(random, model.variables, size, 2), 0, random.choice((0, 0, 1)))
    if random.random() < 0.5:
        _rescale_continuous(random, model)
    return model


def switched_squares(random: Random) -> PlantedModel:
    model = PlantedModel()
    for _ in range(random.randint(2, 6)):
        is_on, is_negated, at = (
            random.random() < 0.6,
            random.random() < 0.3,
            Fraction(random.randint(1, 30), 7),
        )
        binary = model.add_variable(is_on != is_negated, 0, 1, True)
        switch, x = 1 - binary if is_negated else binary, model.add_variable(at * is_on, 0, 10)
        model.add_row(x - 10 * switch, None, (10 - at) * is_on)
        model.objective += random.randint(1, 9) * (x * x - 2 * at * x + at * at * switch)
    parts.add_rows(random, model, random.randint(0, 2), products=0.0)
    model.objective += parts.coefficient(random, 40)
    model.is_decimal = True
    return model


def second_order_cones(random: Random) -> PlantedModel:
    """Plain and rotated ones, often with no upper bounds."""
    model = PlantedModel()
    for _ in range(random.randint(1, 3)):
        (a, b, c), top = random.choice(TRIPLES), random.choice((None, 60))
        x, y = model.add_variable(a, top and -top, top), model.add_variable(-b, top and -top, top)
        if random.random() < 0.5:
            t = model.add_variable(c, 0, top)
            model.add_row(x * x + y * y - t * t, None, 0)
        else:
            s, r = model.add_variable(2 * c, 0, top), model.add_variable(Fraction(c, 2), 0, top)
            model.add_row(s * r - x * x - y * y, 0, None)
            t = Fraction(1, 4) * s + r
        model.objective += c * t - a * x + b * y + Fraction(1, 8) * (t - c) * (t - c)
    model.objective += parts.coefficient(random, 40)
    if random.random() < 0.5:
        _rescale_continuous(random, model)
    return model


def harmonic_means(random: Random) -> PlantedModel:
    model = PlantedModel()
    for _ in range(random.randint(1, 3)):
        queue = random.choice((1, 3, 7))
        load = Fraction(queue, queue + 1)
        u, q, on = (
            model.add_variable(load, 0, 1),
            model.add_variable(queue, 0, 50),
            model.add_variable(1, 0, 1, True),
        )
        model.add_row(u * q + u * on - q * on, None, 0)
        model.add_row(u - on, None, 1 - load)
        model.objective += random.randint(1, 9) * ((1 - load) ** 2 * q + load**2 * on - u)
    model.objective += parts.coefficient(random, 40)
    return model


def phasors(random: Random) -> PlantedModel:
    """Complex variables on a graph with loops, as in a power grid. Each edge's product has a bounded part."""
    model, size = PlantedModel(maximize=random.random() < 0.3), random.randint(4, 5)
    reach, numbers = random.choice((None, 9)), list[tuple[Polynomial, Polynomial, Fraction, Fraction]]()
    for _ in range(size):
        e0, f0 = (Fraction(parts.coefficient(random, 6), 4) for _ in range(2))
        e, f = (model.add_variable(value, reach and -reach, reach) for value in (e0, f0))
        model.add_row(e * e + f * f, *random.choice(((0, 0), (0, 1), (1, 0), (None, 1))))
        numbers.append((e, f, e0, f0))
    model.add_row(numbers[0][1], 0, 0)  # or every rotation of the point would be optimal
    edges = {(random.randrange(bus), bus) for bus in range(1, size)} | {(0, size - 1), (1, size - 2)}
    for one, other in sorted(edges):
        (e, f, e0, f0), (g, h, g0, h0) = numbers[one], numbers[other]
        flow = parts.coefficient(random) * (e * g + f * h) + parts.coefficient(random) * (f * g - e * h)
        model.add_row(flow, *parts.distances(random))
        # The parts of `U0 V - V0 U`, which is zero at the point.
        for part in (e0 * g - f0 * h - g0 * e + h0 * f, e0 * h + f0 * g - g0 * f - h0 * e):
            model.objective += part * part
    tight = [slack for slack in model.slacks() if slack.at(model.point) == 0]
    model.objective = sum(random.sample(tight, 2), model.objective)
    model.objective += parts.coefficient(random, 40)
    return model


def _rescale_continuous(random: Random, model: PlantedModel) -> None:
    units = [1 if whole else random.choice((1, 8, Fraction(1, 4), 3)) for whole in model.integer]
    model.change_variables(units, [random.choice((0, 0, 3, -40)) for _ in units])
    model.is_decimal = True


FAMILIES = (cycles, switched_squares, second_order_cones, harmonic_means, phasors)
