"""One measured mode's eigen-equation on a box, reduced to a few quadratic rows with a bounded remainder.

The shape is a sum of known vectors and an unknown rest, which has no part in the low modes. The known
vectors may be any: whatever the solves leave undone is measured, and goes into the remainder.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from esblab.model.arrays import Floats
from esblab.structures.bound.chart import SAFETY, Chart
from esblab.structures.bound.floor import Floor

PADDING = 1e-6  # of the low coordinates. It covers what the known vectors are off in them.
TINY = 1e-100
MOST_GROWTH = 0.9  # of an error in the low coordinates, if a first enclosure is to be worth having


class Unreducible(Exception):
    """The box is too wide for this mode, or a solve has failed."""


class Enclosure(NamedTuple):
    """Of the low coordinates."""

    centre: Floats
    radius: Floats


class ModeRows(NamedTuple):
    """A row for each low mode, which is 0, and for each sensor, which is the shape there.

    A row is `constant + linear @ x + x[:groups] @ quadratic @ x + remainder @ z`, give or take its slack.
    x is between -1 and 1: the parameters and the drop, which are the groups, and then the low coordinates.
    The length of z is at most 1.
    """

    constant: Floats
    linear: Floats
    quadratic: Floats
    remainder: Floats
    slack: Floats
    enclosure: Enclosure  # what x means for the low coordinates
    padding: float  # by so much they may differ from that
    rest_shares: Floats  # by x: how much of the rest's size is due to it, as a change of shape or as a group


class Reduction:
    def __init__(self, floor: Floor, chart: Chart, mode: int) -> None:
        self._floor, self._measured = floor, floor.misfit.measured[mode]
        self._coordinates, _, loads = floor.low_modes[mode]
        band, parameters, low = floor.band, len(floor.capacities), len(self._coordinates)
        own, units = [*range(parameters), parameters + mode], np.ones(parameters + 1)
        units[-1] = self._measured.eigenvalue
        self._half_width, self._weight = chart.half_width[own] * units, chart.weight[own] * units
        self._bend, self._reserve = chart.bend[own], chart.reserve

        factors = np.concatenate(([1.0], chart.centre[own]))
        factors[-1] = (factors[-1] - 1) * units[-1]
        entries = factors @ band.entries
        solve = band.factorise(entries) if chart.is_reducible[mode] else None
        if solve is None:
            raise Unreducible
        self._solve, self._centre_matrix = solve, band.matrix(entries)
        self._weighted_matrix = band.matrix(self._weight @ band.entries[1:])

        # The adjoints: for each low coordinate the shape that has only it, and each sensor's response.
        responses = solve(loads)
        self._low_shapes = responses[:, :low] @ _inverse(self._coordinates @ responses[:, :low])
        self._low_shapes = self._low_shapes @ _inverse(self._coordinates @ self._low_shapes)
        self._adjoints = np.hstack((self._low_shapes, self._without_low_part(responses[:, low:])))
        self._readings = loads.copy()
        self._readings[:, :low] = 0.0
        self._sizes = self._norms(self._adjoints)
        self._leftovers = self._leftover(self._readings - self._centre_matrix @ self._adjoints)
        self._leftovers += 2 * self._sizes + floor.unit * self._dual_norms(self._readings)
        gram = self._adjoints.T @ (self._weighted_matrix @ self._adjoints)
        gram.flat[:: len(gram) + 1] += len(gram) * (self._sizes**2 + floor.unit * np.abs(gram.diagonal()))
        gram.flat[:: len(gram) + 1] += TINY  # a sensor's adjoint is zero if all modes are kept
        self._spread, failure = lapack.dpotrf(gram, lower=True)
        if failure or not np.isfinite(gram).all():
            raise Unreducible

    def first_enclosure(self, norm: float) -> Enclosure:
        """From the measured entries alone: a weighted fit of the low shapes, and a bound on its error."""
        measured, shapes, low = self._measured, self._low_shapes, len(self._coordinates)
        forces, residuals = self._forces(shapes), self._centre_matrix @ shapes
        linear, changes = self._readings.T @ shapes - self._adjoints.T @ residuals, self._changes(forces)
        sizes = self._norms(shapes)
        energies = self._weight @ np.einsum("gnl,nl->gl", forces, shapes)
        rests = self._rest(np.abs(energies), sizes, self._leftover(residuals) + 2 * sizes)
        target = np.concatenate((np.zeros(low), measured.shape))
        allowed = np.concatenate((np.zeros(low + 1), norm * measured.stds[1:]))

        guess = np.linalg.lstsq(linear[low:], measured.shape)[0]
        doubt = np.abs(guess).max()  # any coordinate may be as large as the largest
        moves = (changes @ guess, doubt * changes.reshape(len(changes), -1))
        noise = np.hstack((*moves, self._spread * (rests @ (np.abs(guess) + doubt)), np.diag(allowed)))
        covariance = noise @ noise.T + np.diag(np.square(PADDING * linear).sum(1) + 1e-300)
        weighted = linear.T @ _inverse(covariance)
        fit = _inverse(weighted @ linear) @ weighted

        centre, moved = fit @ target, np.tensordot(fit, changes, 1)
        slack = self._slack(rests[:, None], sizes[:, None]).T
        slack += self._floor.unit * (
            np.abs(linear) + np.abs(changes).sum(1) + np.outer(np.abs(self._spread).sum(1), rests)
        )
        growth = np.abs(np.eye(low) - fit @ linear) + np.abs(fit) @ slack
        growth += np.outer(np.linalg.norm(fit @ self._spread, axis=1), rests)
        is_minimax = self._floor.misfit.is_minimax
        error = np.linalg.norm(fit * allowed, 1 if is_minimax else 2, axis=1) + np.abs(moved @ centre).sum(1)
        error += growth @ np.abs(centre) + PADDING * np.abs(fit) @ np.abs(target)
        growth += np.abs(moved).sum(1)
        radius = _inverse(MOST_GROWTH * np.eye(low) - growth) @ error
        if not (radius > 0).all():
            raise Unreducible
        radius = _inverse(np.eye(low) - growth) @ error * (1 + PADDING)
        if not ((radius > 0) & ((growth @ radius + error) * (1 + SAFETY) <= radius)).all():
            raise Unreducible
        reach = np.abs(centre) + radius
        drift = np.abs(self._coordinates @ shapes - np.eye(low)) + self._floor.unit * self._low_sizes(shapes)
        if not drift.sum(1).max() < 0.5:
            raise Unreducible
        return Enclosure(centre, radius + 2 * drift @ reach)

    def rows(self, enclosure: Enclosure) -> ModeRows:
        groups, diagonal = len(self._bend), np.arange(len(self._bend))
        padding = PADDING * float((np.abs(enclosure.centre) + enclosure.radius).max())
        enclosure = enclosure._replace(radius=enclosure.radius + 2 * padding)
        base = self._low_shapes @ enclosure.centre
        base_forces = self._forces(base[:, None])[:, :, 0]
        loads = base_forces.T * self._half_width
        slopes = self._without_low_part(self._solve(-loads))
        known = np.column_stack((base, slopes, self._low_shapes * enclosure.radius))
        self._require_coordinates(known, enclosure, padding)

        residuals = self._centre_matrix @ known
        residuals[:, 1 : groups + 1] += loads
        affine = self._readings.T @ known - self._adjoints.T @ residuals
        forces = self._forces(known)
        changes = self._changes(forces)
        quadratic = changes[:, :, 1:]
        quadratic[:, diagonal, diagonal] += changes[:, :, 0] * self._bend

        # Each group's force on the rest comes from the shape's change, plus the group's bend times the base.
        moves, bent = known[:, 1:], self._weight * self._bend
        gram, crossed = moves.T @ (self._weighted_matrix @ moves), bent[:, None] * (base_forces @ moves)
        gram[:groups] += crossed
        gram[:, :groups] += crossed.T
        gram[diagonal, diagonal] += bent * self._bend * (base_forces @ base)
        energies, size = np.abs(gram).sum(1), 2 * self._norms(known).sum()
        rest = self._rest(energies.sum(), size, self._leftover(residuals).sum() + size)
        slack = self._slack(rest, size) + self._floor.unit * np.abs(self._readings.T) @ np.abs(known).sum(1)
        shares = energies / (energies.sum() + 1e-300)
        by_group = self._weight * np.einsum("gnl,nl->g", forces[:, :, 1:], moves)
        by_group += 2 * crossed.diagonal() + bent * self._bend * (base_forces @ base)
        shares[:groups] += np.abs(by_group) / (np.abs(by_group).sum() + 1e-300)
        return ModeRows(
            affine[:, 0], affine[:, 1:], quadratic, rest * self._spread, slack, enclosure, padding, shares
        )

    def adjoint_shares(self, multipliers: Floats) -> Floats:
        """By group: how much of the remainder of this sum of rows is due to it."""
        adjoint = self._adjoints @ multipliers
        energies = self._weight * np.abs(self._forces(adjoint[:, None])[:, :, 0] @ adjoint)
        return energies / (energies.sum() + 1e-300)

    def _forces(self, shapes: Floats) -> Floats:
        """By group, DOF and shape."""
        return (self._floor.stacked @ shapes).reshape(len(self._bend), *shapes.shape)

    def _changes(self, forces: Floats) -> Floats:
        """By row, group and shape."""
        return (self._adjoints.T @ forces).transpose(1, 0, 2) * -self._half_width[:, None]

    def _rest(self, energy: Floats, size: Floats, leftover: Floats) -> Floats:
        """The radius of the sphere in which the rest lies, in the norm of the capacities."""
        return np.sqrt(energy + size**2 + leftover**2 / self._reserve) * (0.5 + SAFETY)

    def _slack(self, rest: Floats, size: Floats) -> Floats:
        """By row: the adjoint's leftover on the rest, and the rounding of the row's coefficients."""
        return 2 * rest * self._leftovers / np.sqrt(self._reserve) + 2 * size * self._sizes

    def _without_low_part(self, shapes: Floats) -> Floats:
        shapes = shapes - self._low_shapes @ (self._coordinates @ shapes)
        return shapes - self._low_shapes @ (self._coordinates @ shapes)  # the first part was huge

    def _leftover(self, forces: Floats) -> Floats:
        """How much of each force can act on the rest. A force along the coordinates cannot."""
        along = self._low_shapes.T @ forces
        rounding = self._floor.unit * (self._dual_norms(self._coordinates.T) @ np.abs(along))
        return self._dual_norms(forces - self._coordinates.T @ along) * (1 + SAFETY) + rounding

    def _require_coordinates(self, known: Floats, enclosure: Enclosure, padding: float) -> None:
        low, drift = len(enclosure.centre), self._coordinates @ known
        drift[:, 0] -= enclosure.centre
        drift[:, -low:] -= np.diag(enclosure.radius)
        if not (np.abs(drift) + self._floor.unit * self._low_sizes(known)).sum(1).max() < padding / 2:
            raise Unreducible

    def _low_sizes(self, shapes: Floats) -> Floats:
        return np.abs(self._coordinates) @ np.abs(shapes)

    def _norms(self, shapes: Floats) -> Floats:
        return np.sqrt(self._floor.error_weights @ np.square(shapes))

    def _dual_norms(self, forces: Floats) -> Floats:
        return np.sqrt(1 / self._floor.error_weights @ np.square(forces))


def _inverse(matrix: Floats) -> Floats:
    try:
        return np.linalg.inv(matrix).astype(float, copy=False)
    except np.linalg.LinAlgError:
        raise Unreducible from None
