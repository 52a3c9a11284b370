"""Small integer models for the integer cuts and reductions. Enumeration moves the point to the optimum."""

import itertools
from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from random import Random

from esblab.benchmarks.hunt import parts
from esblab.benchmarks.hunt.planted import PlantedModel
from esblab.benchmarks.hunt.polynomial import Polynomial

# The best value of a continuous variable, given the values of the variables before it.
Recourse = Callable[[Sequence[Fraction]], Fraction]


def knapsacks(random: Random) -> PlantedModel:
    """Weights of both signs, in whole numbers or decimals. Some rows are met exactly."""
    model, unit = _integers(random, random.randint(6, 9), 1), _unit(random)
    for _ in range(random.randint(1, 4)):
        signs = random.choice(((1,), (1,), (1, 1, -1)))
        weights = (unit * random.choice(signs) * random.randint(1, 60) * x for x in model.variables)
        model.add_row(sum(weights, Polynomial()), None, unit * random.choice((0, 0, 3, 17)))
    model.objective -= sum((random.randint(1, 40) * x for x in model.variables), Polynomial())
    return _at_optimum(model)


def remainders(random: Random) -> PlantedModel:
    """General integers that miss their targets, and continuous variables that pay for it."""
    model, unit = _integers(random, random.randint(3, 4), random.randint(2, 4)), _unit(random)
    whole, recourses = model.variables, list[Recourse]()
    model.objective = parts.linear_form(random, whole, 4)
    for _ in range(random.randint(1, 3)):
        excess = unit * random.choice((1, 4)) * parts.linear_form(random, whole, 3)
        excess += unit * random.randint(-9, 9) - excess.at(model.point)
        recourses.append(_positive_part(excess))
        paid = model.add_variable(recourses[-1](model.point), 0, random.choice((None, 10**4)))
        model.add_row(paid - excess, (paid - excess).at(model.point), None)
        model.objective += random.randint(1, 9) / unit * paid
    return _at_optimum(model, recourses)


def fixed_charges(random: Random) -> PlantedModel:
    """Plants with a capacity that a binary opens. The cheapest are filled first, to meet one demand."""
    count, unit = random.randint(4, 7), _unit(random)
    model, demand = PlantedModel(), unit * random.randint(10, 10 * count)
    switches = [model.add_variable(1, 0, 1, True) for _ in range(count)]
    supplied, recourses = Polynomial(), list[Recourse]()
    for price, switch in enumerate(switches, 1):
        capacity = unit * random.randint(10, 40) * switch
        recourses.append(_smaller(capacity, demand - supplied))
        flow = model.add_variable(recourses[-1](model.point), 0, None)
        model.add_row(capacity - flow, (capacity - flow).at(model.point), None)
        model.objective += random.randint(5, 90) * switch + price / unit * flow
        supplied += flow
    model.add_row(supplied, 0, random.choice((0, None)))
    return _at_optimum(model, recourses)


def integer_products(random: Random) -> PlantedModel:
    """Products of variables that share linear rows."""
    width = random.choice((1, 1, 2))
    model, unit = _integers(random, 8 if width == 1 else 5, width), _unit(random)
    for _ in range(random.randint(1, 3)):
        model.add_row(unit * parts.linear_form(random, model.variables, 5), None, random.randint(0, 5) * unit)
    for _ in range(4):
        model.objective += parts.quadratic_form(random, model.variables)
    if random.random() < 0.4:
        model.add_row(parts.quadratic_form(random, model.variables), None, random.randint(0, 9))
    return _at_optimum(model)


def exclusions(random: Random) -> PlantedModel:
    """Pairs of binaries that exclude or imply each other, for probing and cliques."""
    model = _integers(random, random.randint(6, 9), 1)
    literals = [x if random.random() < 0.7 else 1 - x for x in model.variables]
    for _ in range(random.randint(6, 24)):
        chosen = random.sample(literals, random.choice((2, 2, 2, 3)))
        weights = [random.choice((4, 4, 5, 7)) for _ in chosen]
        load = sum((weight * each for weight, each in zip(weights, chosen, strict=True)), Polynomial())
        if (room := max(weights) - load.at(model.point)) >= 0:
            model.add_row(load, random.choice((None, None, None, 0)), room)
    model.objective -= sum((random.randint(1, 20) * each for each in literals), Polynomial())
    return _at_optimum(model)


def whole_totals(random: Random) -> PlantedModel:
    """Equalities in integers, and totals that are whole without being declared so, or only look it."""
    model, recourses = _integers(random, 4, 4), list[Recourse]()
    whole = model.variables
    for _ in range(random.randint(0, 2)):
        model.add_row(parts.linear_form(random, whole, 4, largest=3), 0, 0)
    for _ in range(random.randint(1, 3)):
        scale = random.choice((1, 1, 2, 3))
        form = random.choice((1, scale)) * parts.linear_form(random, whole, 3)
        form += random.choice((0, scale, 1, Fraction(1, 2)))
        recourses.append((Fraction(1, scale) * form).at)
        total = model.add_variable(recourses[-1](model.point), None, None)
        model.add_row(scale * total - form, 0, 0)
        miss = total - Fraction(random.randint(-30, 30), 4)
        model.objective += miss * miss
    return _at_optimum(model, recourses)


def disjunctions(random: Random) -> PlantedModel:
    """Continuous variables that are the "or" of some binaries, or only look it. Some rows come twice."""
    model, recourses = _integers(random, 6, 1), list[Recourse]()
    binaries = model.variables
    for _ in range(random.randint(1, 3)):
        chosen, flaw = random.sample(binaries, 3), random.choice((0, 0, Fraction(1, 2)))
        floors = [(1 - flaw) * chosen[0], *chosen[1:]]
        recourses.append(_largest(floors))
        any_of = model.add_variable(recourses[-1](model.point), 0, 1)
        for slack in (*(any_of - floor for floor in floors), sum(chosen, Polynomial()) - any_of):
            model.add_row(slack, slack.at(model.point), None)
        model.objective += random.randint(5, 40) * any_of
    load = parts.linear_form(random, binaries, 5)
    for sign in random.choices((1, -1), k=3):
        model.add_row(sign * load, None, random.randint(0, 9))
    model.objective -= sum((random.randint(1, 25) * each for each in binaries), Polynomial())
    return _at_optimum(model, recourses)


def feasible_points(model: PlantedModel, recourses: Sequence[Recourse] = ()) -> Iterator[list[Fraction]]:
    """One for each choice of the integer variables, which come first."""
    ends = zip(model.lower, model.upper, model.integer, strict=True)
    ranges = [range(int(low or 0), int(high or 0) + 1) for low, high, is_integer in ends if is_integer]
    for values in itertools.product(*ranges):
        point = list(map(Fraction, values))
        for recourse in recourses:
            point.append(recourse(point))
        rows = ((low, body.at(point), high) for low, body, high in model.rows)
        if all(
            (low is None or low <= value) and (high is None or value <= high) for low, value, high in rows
        ):
            yield point


def _at_optimum(model: PlantedModel, recourses: Sequence[Recourse] = ()) -> PlantedModel:
    model.point, model.is_decimal = min(feasible_points(model, recourses), key=model.objective.at), True
    return model


def _integers(random: Random, size: int, width: int) -> PlantedModel:
    model = PlantedModel(maximize=random.random() < 0.3)
    for _ in range(size):
        low = random.choice((0, 0, -2, 3)) if width > 1 else 0
        model.add_variable(low + random.randint(0, width), low, low + width, True)
    return model


def _unit(random: Random) -> Fraction:
    return Fraction(random.choice(("1", "1", "0.1", "0.037", "12.3")))


def _positive_part(form: Polynomial) -> Recourse:
    return lambda point: max(form.at(point), Fraction())


def _smaller(one: Polynomial, other: Polynomial) -> Recourse:
    return lambda point: min(one.at(point), other.at(point))


def _largest(forms: Sequence[Polynomial]) -> Recourse:
    return lambda point: max(form.at(point) for form in forms)


FAMILIES = (knapsacks, remainders, fixed_charges, integer_products, exclusions, whole_totals, disjunctions)
