"""A family for each form that is rewritten as a QCQP."""

import math
from fractions import Fraction
from functools import partial
from random import Random

from esblab.benchmarks.hunt.formulas import Formula, apply
from esblab.benchmarks.hunt.meanings import square_root
from esblab.benchmarks.hunt.written import (
    Constraint,
    Family,
    PlantedFormulas,
    Point,
    distance,
    planted_family,
)
from esblab.benchmarks.hunt.written_parts import (
    Variables,
    add_variables,
    affine,
    bilinear,
    coefficient,
    fill,
    hide_some_bounds,
    slacks,
    sum_of,
)
from esblab.model.written import Condition
from esblab.readers import logic
from esblab.readers.draft import Draft

FAMILIES: list[Family] = []
_family = partial(planted_family, FAMILIES)


def _polynomial_term(random: Random, x: Variables) -> Formula:
    factors = (random.choice([random.choice(x), affine(random, x)]) for _ in range(random.randint(1, 3)))
    return apply("product", *(factor ** random.choice((1, 1, 2, 3)) for factor in factors))


@_family
def polynomials(random: Random, model: PlantedFormulas) -> None:
    fill(
        random, model, add_variables(random, model, random.randint(1, 3), (-2, -1, 0, 0.5)), _polynomial_term
    )


@_family
def free_polynomials(random: Random, model: PlantedFormulas) -> None:
    """Only the highest power bounds the variable."""
    x, degree = model.add_variable(0, -math.inf, math.inf), random.choice((4, 6))
    lower_powers = (coefficient(random) * x**k for k in range(1, degree) if random.random() < 0.7)
    model.objective = apply("sum", random.choice((0.5, 1, 2)) * x**degree, *lower_powers)


@_family
def polynomial_rays(random: Random, model: PlantedFormulas) -> None:
    """An odd power falls without limit, unless a row stops it, perhaps only far out."""
    x, y = model.add_variable(0, -math.inf, math.inf), model.add_variable(0, -1, 1)
    model.objective = coefficient(random) * x**3 + coefficient(random) * x * y + y**4
    wall = random.choice((0, 0, 1, 2**-4, 2**-8))
    model.add_row(wall * x**4 + x**2 * (y**2 - 1), math.inf, random.choice((0, 3)))
    model.is_unbounded = not wall


@_family
def binary_polynomials(random: Random, model: PlantedFormulas) -> None:
    """Each term is a penalty that the point avoids, so the point is optimal."""
    x = [model.add_variable(random.randint(0, 1), 0, 1, True) for _ in range(random.randint(6, 14))]
    for _ in range(3 * len(x)):
        first, *others = random.sample(x, random.randint(1, 4))
        literals = [apply("minus", 1, each) if random.random() < 0.5 else each for each in others]
        avoided = apply("minus", 1, first) if first.at(model.point) else first
        model.objective += apply("product", random.randint(1, 20) / 4, avoided, *literals)
    model.objective += random.choice((0, 7))


def _quotient_term(random: Random, x: Variables) -> Formula:
    positive = random.choice(
        [random.choice(x), apply("sum", *random.sample(x, 2)), affine(random, x) ** 2 + 1]
    )
    top = random.choice([apply("sum", 1), affine(random, x), bilinear(random, x)])
    return top / positive if random.random() < 0.7 else top * positive ** random.choice((-1, -2, -3))


@_family
def quotients(random: Random, model: PlantedFormulas) -> None:
    fill(random, model, add_variables(random, model, random.randint(2, 3), (0.25, 0.5, 1)), _quotient_term)


@_family
def poles(random: Random, model: PlantedFormulas) -> None:
    """Denominators change their sign inside the box."""
    x, model.has_poles = add_variables(random, model, random.randint(1, 3), (-2, -1, 0)), True
    model.objective = bilinear(random, x)
    pole = affine(random, x) / affine(random, x)
    model.add_row(pole + affine(random, x) ** random.choice((1, -1, -2)), *slacks(random))
    model.objective += random.choice([apply("sum", 0), pole, apply("abs", pole)])


@_family
def weighted_means(random: Random, model: PlantedFormulas) -> None:
    """All weights may be 0, and the objective often pulls them there."""
    weights, model.has_poles = add_variables(random, model, random.randint(2, 3), (0, 0, 0, -1)), True
    quality = model.add_variable(2, 1, 3)
    values = [random.choice([quality, coefficient(random), random.randint(0, 9)]) for _ in weights]
    mean = apply("sum", *map(partial(apply, "product"), weights, values)) / apply("sum", *weights)
    model.add_row(mean, *slacks(random))
    model.objective = apply(
        "sum", *(random.choice((1, 2, -1)) * each for each in weights), coefficient(random) * mean
    )


def _root_term(random: Random, x: Variables) -> Formula:
    squares = apply("sum", *(affine(random, x) ** 2 for _ in range(random.randint(1, 2))))
    radicand = random.choice([affine(random, x), bilinear(random, x), squares, apply("minus", 4, squares)])
    return random.choice([apply("sqrt", radicand), radicand**1.5, (squares + 1) ** -0.5])


@_family
def roots(random: Random, model: PlantedFormulas) -> None:
    """Radicands change their sign inside the box."""
    fill(random, model, add_variables(random, model, random.randint(1, 3), (-2, -1, 0)), _root_term)


def _kinked_term(random: Random, x: Variables, depth: int = 0) -> Formula:
    def operand() -> Formula:
        if depth == 0 and random.random() < 0.3:
            return coefficient(random) * _kinked_term(random, x, 1)
        return random.choice((affine, affine, bilinear))(random, x)

    operation = random.choice(("abs", "min", "max"))
    term = apply(operation, *(operand() for _ in range(1 if operation == "abs" else random.randint(2, 3))))
    return term * random.choice(x) if random.random() < 0.2 else term


@_family
def kinks(random: Random, model: PlantedFormulas) -> None:
    x = add_variables(random, model, random.randint(2, 4), (-2, -1, 0))
    fill(random, model, x, _kinked_term)
    if random.random() < 0.5:
        model.add_row(_kinked_term(random, x), *slacks(random))


@_family
def ordered_sets(random: Random, model: PlantedFormulas) -> None:
    x, width = add_variables(random, model, random.randint(3, 6), (-1, 0, 0)), random.randint(1, 2)
    order, start = random.sample(range(len(x)), len(x)), random.randrange(len(x))
    for var in order[:start] + order[start + width :]:
        model.point[var] = Fraction()

    def violation(point: Point) -> Fraction:
        sizes = [abs(point[var]) for var in order]
        return min(max(sizes[:at] + sizes[at + width :]) for at in range(len(sizes)))

    def add_to(draft: Draft) -> None:
        members = [(logic.variable(var), order.index(var)) for var in range(len(x))]
        logic.set_sos(draft, draft.add_constraint("set"), width, members)

    model.constraints.append(Constraint(violation, add_to))
    fill(random, model, x, bilinear)
    hide_some_bounds(random, model, x)


@_family
def indicators(random: Random, model: PlantedFormulas) -> None:
    """A row that is switched off may be undefined."""
    x = add_variables(random, model, random.randint(2, 3), (-2, -1, 0))
    model.objective = sum_of(random, x, bilinear)
    for _ in range(random.randint(1, 3)):
        switch = model.add_variable(random.randint(0, 1), 0, 1, True)
        model.objective += coefficient(random) * switch
        for _ in range(random.randint(1, 2)):
            body = random.choice((affine, affine, bilinear, _root_term, _kinked_term))(random, x)
            if random.random() < 0.1:
                body, model.has_poles = body / affine(random, x), True
            model.add_row(body, *slacks(random), Condition(switch.operands[0], random.random() < 0.5))
    hide_some_bounds(random, model, x)


@_family
def semicontinuous(random: Random, model: PlantedFormulas) -> None:
    def violation(var: int, low: float, high: float, point: Point) -> Fraction:
        return min(abs(point[var]), distance(point[var], low, high))

    def add_to(var: int, low: float, high: float, draft: Draft) -> None:
        draft.set_bounds(var, low, high)
        logic.make_semicontinuous(draft, var)

    x = add_variables(random, model, random.randint(2, 4), (-5, -1, 0.5, 1, 2))
    for var in range(len(x)):
        ends = var, float(model.lower[var]), float(model.upper[var])
        model.constraints.append(Constraint(partial(violation, *ends), partial(add_to, *ends)))
        model.lower[var], model.upper[var] = min(ends[1], 0), max(ends[2], 0)
        model.point[var] *= random.randint(0, 1)
    fill(random, model, x, bilinear)


@_family
def complementarity(random: Random, model: PlantedFormulas) -> None:
    def violation(var: int, low: float, high: float, body: Formula, point: Point) -> Fraction:
        """How far a projected step would move the variable."""
        target = point[var] - body.at(point)
        return abs(
            point[var] - (Fraction(low) if target < low else Fraction(high) if target > high else target)
        )

    def add_to(var: int, low: float, high: float, body: Formula, draft: Draft) -> None:
        row = draft.add_constraint(f"pair{var}")
        logic.set_complementarity(draft, row, body.read(draft.algebra), logic.variable(var), low, high)

    x = add_variables(random, model, random.randint(2, 4), (-1, 0, 0))
    for var in range(random.randint(1, len(x) - 1)):
        low, high = random.choice(
            [
                (model.lower[var], math.inf),
                (-math.inf, model.upper[var]),
                (model.lower[var], model.upper[var]),
            ]
        )
        body = random.choice((affine, bilinear))(random, x)
        push = (model.point[var] == low) - (model.point[var] == high)
        pair = var, low, high, body + float(push * random.randint(0, 2) - body.at(model.point))
        model.constraints.append(Constraint(partial(violation, *pair), partial(add_to, *pair)))
    fill(random, model, x, bilinear)
    hide_some_bounds(random, model, x)


@_family
def cones(random: Random, model: PlantedFormulas) -> None:
    x, is_rotated = add_variables(random, model, random.randint(3, 4), (-1, 0, 1)), random.random() < 0.5

    def violation(point: Point) -> Fraction:
        squares = sum((value**2 for value in point[1 + is_rotated :]), Fraction())
        excess = squares - 2 * point[0] * point[1] if is_rotated else square_root(squares) - point[0]
        return max(excess, -point[0], -point[is_rotated])

    def add_to(draft: Draft) -> None:
        logic.set_cone(draft, draft.add_constraint("cone"), range(len(x)), is_rotated)

    model.constraints.append(Constraint(violation, add_to))
    fill(random, model, x, affine)


@_family
def far_squares(random: Random, model: PlantedFormulas) -> None:
    """Squares of differences that would lose their meaning if they were multiplied out."""
    near = []
    for _ in range(random.randint(1, 3)):
        centre, reach = random.randint(1, 10 ** random.randint(7, 11)) + 0.25, 10 ** random.randint(1, 12)
        near.append(
            model.add_variable(centre + random.randint(-2, 2), centre - reach, centre + reach) - centre
        )
    model.objective = apply("sum", *((each - random.randint(-3, 3)) ** 2 for each in near))
    if random.random() < 0.5:
        model.add_row(apply("sum", *(each**2 for each in near)), math.inf, random.choice((1, 4)))
