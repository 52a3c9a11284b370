"""Families of terms that are convex or concave, or nearly so. Each is used in both directions."""

import math
from collections.abc import Callable
from functools import partial
from random import Random

from esblab.benchmarks.hunt.formulas import Formula, apply
from esblab.benchmarks.hunt.function_parts import (
    ABOVE_ONE,
    FRACTIONS,
    NEGATIVES,
    absolute,
    closed_domain_function,
    composition,
    cos,
    exp,
    log,
    log10,
    open_domain_function,
    searched_family,
    sign,
    sin,
    sqrt,
    tilt,
    total,
    total_function,
    use_in_any_direction,
)
from esblab.benchmarks.hunt.searched import SearchedFormulas
from esblab.benchmarks.hunt.written import Family
from esblab.benchmarks.hunt.written_parts import Variables, add_variables, affine, coefficient, slacks

FAMILIES: list[Family] = []
_family = partial(searched_family, FAMILIES)


def _exponents(random: Random, count: int) -> list[float]:
    """Their sum is at 1 or beside it, where a monomial stops being concave or convex."""
    near_one = 1 + random.choice((0, 0, 0, -1e-9, 1e-9, -0.02, 0.02, -0.3, 0.3))
    negatives = random.choices(NEGATIVES, k=count)
    shares = [random.randint(1, 9) for _ in range(count)]
    return random.choice(
        [
            negatives,
            [near_one * share / sum(shares) for share in shares],
            [near_one * share / sum(shares) for share in shares],
            [near_one - sum(negatives[1:]), *negatives[1:]],
            random.choices(FRACTIONS + ABOVE_ONE + NEGATIVES + (1, 2), k=count),
        ]
    )


def _monomial(random: Random, model: SearchedFormulas, x: Variables) -> Formula:
    factors = []
    for each, exponent in zip(random.sample(x, len(x)), _exponents(random, len(x)), strict=True):
        base = each + 0.5 if exponent < 0 and model.lower[each.operands[0]] == 0 else each
        factors.append(base**exponent)
    return apply("product", *factors)


@_family
def twin_functions(random: Random, model: SearchedFormulas) -> None:
    """Two variables in the same function, or in two that differ only in a sign or an exponent."""
    low = random.choice((-2, -1, 0.5))
    x, y = (model.add_variable(low + 1, low, low + 3) for _ in range(2))
    functions: list[Callable[[Formula], Formula]] = [
        exp,
        sin,
        lambda z: exp(-1 * z),
        lambda z: sin(-1 * z),
        lambda z: z**3,
        lambda z: z**5,
    ]
    one, other = random.choices(functions, k=2)
    terms = one(x) + random.choice((one, one, other))(y)
    model.objective += coefficient(random) * x * y + coefficient(random) * (x + y)
    if random.random() < 0.5:
        model.objective += coefficient(random) * terms
    else:
        model.add_row(sign(random) * terms, *slacks(random))


@_family
def polar_grids(random: Random, model: SearchedFormulas) -> None:
    """Magnitudes and angles on a loop. Some have an angle that breaks the loop, or a negative magnitude."""
    size, low = random.choice((3, 3, 4)), random.choice((0.5, 0.5, 0.5, -1))
    magnitudes = [model.add_variable(1, low if bus == 1 else 0.5, 1.5) for bus in range(size)]
    values = [0.0, *(random.randint(-3, 3) / 8 for _ in range(size - 1))]
    angles = [model.add_variable(value, -bool(bus), bool(bus)) for bus, value in enumerate(values)]
    for bus in range(size):
        one, other = random.sample((bus, bus - 1), 2)
        angle, value = angles[one] - angles[other], values[one] - values[other]
        flaw = random.choice(("none",) * 6 + ("offset", "own"))
        if flaw != "none":
            value += 0.5
            angle = angle + 0.5 if flaw == "offset" else model.add_variable(value, -2, 2)
        u, v = magnitudes[one], magnitudes[other]
        p, q = (
            model.add_tied_variable(part, -3, 3, part.__sub__)
            for part in (u * v * cos(angle), u * v * sin(angle))
        )
        along = math.cos(value) * p + math.sin(value) * q
        model.objective += random.randint(1, 5) * (u * u + v * v - 2 * along)
    model.objective += 1 + (magnitudes[0] - 1) ** 2


@_family
def signomials(random: Random, model: SearchedFormulas) -> None:
    x = add_variables(random, model, random.choice((2, 2, 3)), (0, 0.25, 0.5, 1))
    term = _monomial(random, model, x)
    if random.random() < 0.4:
        term += coefficient(random) * _monomial(random, model, x[:2])
    use_in_any_direction(random, model, x, term)


@_family
def norms(random: Random, model: SearchedFormulas) -> None:
    """Some only resemble a norm, by a negative term, an exponent below 1, or the wrong root."""
    x = add_variables(random, model, random.choice((2, 2, 3)), (-2, -1, 0))
    power = random.choice((2, 2, 2, 1.5, 3, 4, 2.5, 0.7))
    sides = [random.choice([each, affine(random, x)]) for each in x]
    terms = [(side if power % 2 == 0 or random.random() < 0.2 else absolute(side)) ** power for side in sides]
    radicand = total(
        random.choice((1, 1, 2, 0.5, -0.25)) * terms[0], *terms[1:], random.choice((0, 0, 1, -0.5))
    )
    if random.random() < 0.15:
        radicand += coefficient(random) * x[0] * x[1]
    use_in_any_direction(random, model, x, radicand ** (random.choice((1, 1, 1, 0.95, 1.1)) / power))


@_family
def log_sum_exps(random: Random, model: SearchedFormulas) -> None:
    """With softplus, and with the negative weights and linear terms that make the sum lose its convexity."""
    x = add_variables(random, model, random.randint(1, 3), (-3, -1, 0))
    steepness = random.choice((1, 1, 1, 5, 40))
    terms = [
        random.choice((1, 1, 0.5, 3)) * exp(steepness * affine(random, x))
        for _ in range(random.randint(1, 3))
    ]
    is_convex = random.random() < 0.7
    inner = total(*terms, random.choice((0, 1, 2.5) if is_convex else (-0.5, x[0], -0.25 * exp(x[0]))))
    use_in_any_direction(random, model, x, random.choice((log, log, log10))(inner) / steepness)
    if not is_convex:
        model.add_sides(0.125, inner, math.inf)


@_family
def perspectives(random: Random, model: SearchedFormulas) -> None:
    """`t f(x / t)`, with a scale that is negative, tiny as in a hull reformulation, or slightly off."""
    (x,) = add_variables(random, model, 1, (-1, 0, 0, 0.5))
    if random.random() < 0.4:
        t, least = model.add_variable(1, 0, 1, random.random() < 0.7), random.choice((1e-2, 1e-4, 1e-6))
        scale = (1 - least) * t + least
        model.add_sides(-math.inf, x - 2 * t, 0)
        model.add_sides(0, x + t, math.inf)
    else:
        (t,) = add_variables(random, model, 1, (0.5, 1, 1, -5))
        scale = t
    ratio = x / scale
    value = random.choice(
        [exp(ratio), log(1 + ratio**2), log(2 + ratio), ratio**1.5, ratio**0.6, total_function(random, ratio)]
    )
    use_in_any_direction(
        random, model, [x, t], random.choice([scale, scale, 2 * scale, scale + 0.25]) * value
    )


@_family
def reciprocals(random: Random, model: SearchedFormulas) -> None:
    """Reciprocals and roots of convex and concave terms, on either side of 0."""
    x = add_variables(random, model, 2, (0.25, 0.5, 1))
    inner = random.choice(
        [x[0] + x[1], x[0] * x[1], sqrt(x[0]) + x[1], log(1 + x[0]), exp(x[0] - x[1]), x[0] ** 2 + x[1]]
    )
    outer = [
        1 / inner,
        1 / (-1 * inner),
        (-1 * inner) ** -2,
        (-1 * inner) ** -3,
        x[1] / inner,
        exp(-1 / inner),
    ]
    outer += [
        sqrt(inner),
        sqrt(6 - inner),
        inner ** random.choice(FRACTIONS + NEGATIVES),
        log(inner),
        1 / (0.5 + inner**0.3),
    ]
    use_in_any_direction(random, model, x, random.choice(outer))


@_family
def shared_terms(random: Random, model: SearchedFormulas) -> None:
    """One use of a term gains from its one side only, and another use from the other side, or from both."""
    x = add_variables(random, model, 2, (-2, -1, 0, 0.5))
    term = composition(random, model, x, 1)
    uses = [
        term,
        -1 * term,
        term**2,
        -1 * (term - 1) ** 2,
        term**3,
        absolute(term - 1),
        sin(term),
        exp(-1 * term**2),
    ]
    uses += [
        term * x[1] if term.variables() == {0} else term,
        apply("max", term, x[0]),
        apply("min", term, x[1]),
    ]
    uses += [closed_domain_function(random, random.choice([term - 1, 1 - term]))]
    uses += [open_domain_function(random, absolute(term) + 0.5)]
    model.objective = tilt(random, x) + sign(random) * term
    for use in random.sample(uses, random.randint(1, 2)):
        if random.random() < 0.4:
            model.objective += coefficient(random) * use
        else:
            model.add_row(use + random.choice([0, affine(random, x)]), *slacks(random))
