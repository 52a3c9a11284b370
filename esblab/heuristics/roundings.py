"""How a dive chooses the next variable to round, and its direction."""

from collections.abc import Callable

import numpy as np

from esblab.model.arrays import Floats, Ints
from esblab.relaxations import Lifted
from esblab.rules.pseudocosts import Pseudocosts

# From the fractional variables and their values to one of them, and whether it goes up.
Rounding = Callable[[Ints, Floats], tuple[int, bool]]


def _cheapest(variables: Ints, down: Floats, up: Floats) -> tuple[int, bool]:
    at = np.minimum(down, up).argmin()
    return variables.item(at), up.item(at) <= down.item(at)


def nearest(variables: Ints, values: Floats) -> tuple[int, bool]:
    fractions = values - np.floor(values)
    return _cheapest(variables, fractions, 1 - fractions)


def upwards(noise: Floats) -> Rounding:
    """A binary at 1 mostly decides more than one at 0 does."""
    return lambda variables, values: (variables.item((values % 1 + noise.take(variables)).argmax()), True)


def towards(guide: Floats, noise: Floats) -> Rounding:
    def choose(variables: Ints, values: Floats) -> tuple[int, bool]:
        moves = guide.take(variables) - values
        at = (np.abs(moves) + noise.take(variables)).argmin()
        return variables.item(at), moves.item(at) > 0

    return choose


def by_locks(lifted: Lifted, noise: Floats) -> Rounding:
    """In the direction in which the fewest rows could be violated."""
    row, var, coef = lifted.terms
    capped, floored = np.isfinite(lifted.row_upper)[row], np.isfinite(lifted.row_lower)[row]
    down = np.bincount(var, np.where(coef > 0, floored, capped), len(noise))
    up = np.bincount(var, np.where(coef > 0, capped, floored), len(noise))

    def choose(variables: Ints, values: Floats) -> tuple[int, bool]:
        fractions, extra = values % 1, noise.take(variables)
        return _cheapest(
            variables, down.take(variables) + fractions + extra, up.take(variables) + 1 - fractions + extra
        )

    return choose


def by_pseudocosts(costs: Pseudocosts, noise: Floats) -> Rounding:
    """The variable that matters most, in its cheaper direction, so that backtracking makes a small tree."""

    def choose(variables: Ints, values: Floats) -> tuple[int, bool]:
        fractions = values % 1
        down, up = (costs.of(variables) + 1e-3 * costs.average + 1e-12) * (fractions, 1 - fractions)
        at = (down * up * (1 + noise.take(variables))).argmax()
        return variables.item(at), up.item(at) <= down.item(at)

    return choose
