"""Good multipliers of a relaxation's rows. Nothing here need be exact, since any multipliers are safe."""

from typing import NamedTuple

import numpy as np
from scipy.linalg import blas, lapack

from esblab.model.arrays import Floats
from esblab.structures.bound.relaxation import Relaxation

MOST_NEWTON_STEPS = 25
SETTLED = 0.03  # a Newton step that promises less than this share of the room is the last
KEPT_DISTANCE = 0.2  # of its distance from a bound, which the point keeps in one step
PRODUCT_BARRIER = 0.3  # the products are many, and would outweigh the variables
LEAST_ROOM = 1e-9
BOUND_STEPS = 5
BARRIER_DECAY = 0.45  # in each of those
LEAST_NORM_SHARE = 0.3  # the errors' columns shrink no further
SPLITTING_STEPS = 26
PUSH = 0.7  # of a variable towards its end, in units of its freedom at the centre
OVERRELAXATION = 1.8


class Centre(NamedTuple):
    multipliers: Floats  # those that come nearest to a contradiction, scaled to a constant of 1
    room: float  # by so much their reach is above 1. If it is below, the relaxation is empty.
    point: Floats  # by column, well inside the relaxation
    metric: Floats  # by column: the square of how freely it can move there


class _Newton:
    """Minimises the reach, smoothed by a barrier, among the multipliers whose constant is 1.

    It moves a point of the relaxation along with them, which keeps its steps long (Chan, Golub, Mulet 1999).
    """

    def __init__(self, relaxation: Relaxation) -> None:
        self._relaxation, self.matrix = relaxation, relaxation.matrix
        sizes, layout = relaxation.ball_sizes, relaxation.layout
        self._metric = np.concatenate((np.ones(relaxation.num_alone), np.repeat(1 / sizes, sizes)))
        self.multipliers = np.zeros(len(self.matrix))
        self.point, self._slopes = np.zeros((2, len(self._metric)))
        self._weights = np.ones(len(self._metric))
        self._weights[layout.num_variables : layout.first_error] = PRODUCT_BARRIER

    def step(self) -> float:
        """Returns the decrease that the step has promised. It is not a number if the step has failed."""
        matrix, constant, is_first = self.matrix, self._relaxation.constant, not self.multipliers.any()
        factor = _normal_factor(self._relaxation, matrix * np.sqrt(self._metric))
        if factor is None:
            return np.nan
        towards, back = lapack.dpotrs(factor, np.array((constant, matrix @ self._slopes)).T, lower=True)[0].T
        step = towards * ((1 - constant @ (self.multipliers - back)) / (constant @ towards)) - back
        change, self.multipliers = step @ matrix, self.multipliers + step
        if is_first:
            return np.inf
        limits = KEPT_DISTANCE * (1 + self.point) - 1, 1 - KEPT_DISTANCE * (1 - self.point)
        self.point = (self._slopes + self._metric * change).clip(*limits)
        return float(self._metric @ np.square(change))

    def smooth(self, room: float) -> tuple[Floats, Floats]:
        """Let the barrier take up about this much reach. Returns a point inside, and its metric."""
        relaxation, sums, alone = self._relaxation, self.multipliers @ self.matrix, self._relaxation.num_alone
        norms = relaxation.ball_norms(sums)
        sizes = np.append(np.abs(sums[:alone]), norms)
        weights, barrier = self._weights[: len(sizes)], room / len(sizes)
        for _ in range(3):
            barrier = min(barrier * room / np.minimum(sizes, barrier * weights).sum(), sizes.max())
        barriers = barrier * self._weights
        lengths = np.hypot(np.concatenate((sums[:alone], np.repeat(norms, relaxation.ball_sizes))), barriers)
        metric = 1 / (lengths + barriers)
        self._slopes, self._metric = sums * metric, metric.copy()
        self._metric[:alone] *= 1 - self.point[:alone] * sums[:alone] / lengths[:alone]
        return -self.point / max(float(self.point @ sums), 1.0), metric


def find_centre(relaxation: Relaxation) -> Centre | None:
    """None if not even the first step succeeds."""
    newton, best = _Newton(relaxation), None
    for _ in range(MOST_NEWTON_STEPS):
        promise = newton.step()
        room = float(relaxation.reach(newton.multipliers)[1]) - 1
        if np.isnan(promise + room):
            break
        nearest = (newton.multipliers, room) if best is None or room < best.room else best[:2]
        best = Centre(*nearest, *newton.smooth(max(nearest[1], LEAST_ROOM)))
        if room < 0 or promise <= SETTLED * best.room:
            break
    return best


def best_least_norm(relaxation: Relaxation, centre: Centre) -> float:
    """The centre's multipliers suit the greatest norm. Shrinking the errors' columns leads to the least."""
    newton, errors = _Newton(relaxation), relaxation.layout.errors
    newton.matrix, newton.multipliers, newton.point = (
        relaxation.matrix.copy(),
        centre.multipliers,
        -centre.point,
    )
    best, room = relaxation.least_norm(centre.multipliers), centre.room
    for _ in range(BOUND_STEPS):
        room *= BARRIER_DECAY
        excess, of_errors = relaxation.excess(newton.multipliers)
        share = np.clip(1 + (excess + room) / of_errors, max(best / relaxation.norm, LEAST_NORM_SHARE), 1.0)
        newton.matrix[:, errors] = share * relaxation.matrix[:, errors]
        newton.smooth(room)
        if np.isnan(newton.step()):
            break
        best = max(best, relaxation.least_norm(newton.multipliers))
    return best


def multipliers_of_ends(relaxation: Relaxation, centre: Centre) -> Floats:
    """Rows of multipliers for both ends of every variable, all at once, by Douglas-Rachford splitting.

    It goes to and fro between the rows' plane and the columns' balls, in the centre's metric.
    """
    alone, count, root = relaxation.num_alone, relaxation.layout.num_variables, np.sqrt(centre.metric)
    scaled = relaxation.matrix * root
    factor = _normal_factor(relaxation, scaled)
    if factor is None:
        return centre.multipliers[None]
    inverse = lapack.dtrtri(factor, lower=True)[0]
    rows, constant = (inverse @ scaled).astype(np.float32), (inverse @ relaxation.constant).astype(np.float32)
    push = PUSH * np.sqrt(
        max(centre.room, LEAST_ROOM) / np.maximum(1 - np.square(rows[:, :count]).sum(0), 1e-6)
    )
    cost = np.zeros((2 * count, len(root)), np.float32)
    cost[:, :count] = np.vstack((np.diag(push), np.diag(-push)))
    upper = (1 / root).astype(np.float32)
    radii = upper[alone:][relaxation.ball_starts]
    upper[alone:] = np.inf
    lower, members = -upper, np.repeat(np.eye(len(radii), dtype=np.float32), relaxation.ball_sizes, 1)

    state, found = cost + (centre.point / root).astype(np.float32), []
    for _ in range(SPLITTING_STEPS):
        inside = np.minimum(state, upper)
        np.maximum(inside, lower, out=inside)
        shared = inside[:, alone:]
        shared *= (radii / np.maximum(np.sqrt(np.square(shared) @ members.T), radii)) @ members
        move = inside - state
        move += cost
        inside += move
        found.append(inside @ rows.T + constant)
        move -= found[-1] @ rows
        move *= OVERRELAXATION
        state += move
    # The first step is the best for a variable that the equations alone pin down.
    return np.vstack((centre.multipliers, found[0] @ inverse, found[-1] @ inverse))


def _normal_factor(relaxation: Relaxation, scaled: Floats) -> Floats | None:
    normal = blas.dsyrk(1.0, scaled.T, trans=True, lower=True)
    normal.flat[:: len(normal) + 1] = normal.diagonal() * (1 + 1e-13) + relaxation.slack**2
    factor, failure = lapack.dpotrf(normal, lower=True, overwrite_a=True)
    return None if failure else factor
