"""What is proven once for all nodes, of the structure with every parameter at its lower bound."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.linalg import lapack

from esblab.model.arrays import Floats
from esblab.model.clock import Clock
from esblab.model.rounding import ULP
from esblab.structures.band import Band, Matrix, cholesky_error, narrow_order
from esblab.structures.misfit import MOST_MODES, Misfit
from esblab.structures.modes import Modes, lowest_modes

MOST_DOFS = 6000  # the proof of a ceiling factorises a dense matrix
CLEARANCE = 2.7  # the first mode that is not kept lies so many times above the measured eigenvalue
HIGHEST_CEILING = 20.0  # times the clearance. It is for a model that has no further mode.
LARGEST_RESERVE = 1e12
RESERVE_SHARE = 0.005  # of the stiffness, which is set aside to absorb rounding


class NoProof(Exception):
    """Its text says why this structure gets no bound."""


class LowModes(NamedTuple):
    """Those that the reduction keeps for one measured mode."""

    coordinates: Floats  # a row for each: it gives a shape's part in that mode
    ceiling: float  # a shape that has no part in them has a Rayleigh quotient above this, shift included
    loads: Floats  # columns: the coordinates, and then a reading of each sensor


class Floor:
    """The DOFs are reordered and scaled. The matrices are K0, then the semidefinite K_j, then M."""

    def __init__(self, misfit: Misfit, norm: float, clock: Clock) -> None:
        """No node will ask for errors above `norm`. A work limit waits, since later solves share this."""
        model, self.misfit, shift = misfit.model, misfit, misfit.shift
        if not norm < np.inf:
            raise NoProof("no mode of the model moves where a measured one is largest")
        if model.size > MOST_DOFS:
            raise NoProof(f"it has more than {MOST_DOFS:,} DOFs")
        weakest = model.stiffness_at(model.lower, shift)
        order = narrow_order([model.stiffness, *model.parts, model.mass])
        scale = 2.0 ** -np.rint(np.log2(weakest.diagonal()) / 2)  # powers of two round nothing
        moving = self.moving = Matrix(sparse.diags_array(scale))[order]
        parts = [moving @ matrix @ moving.T for matrix in (*model.parts, model.mass)]
        added = np.array([each.diagonal() for each in parts]) * model.indefiniteness[:, None]
        for part, share in zip(parts, model.indefiniteness, strict=True):
            part.data[part.indices == np.repeat(np.arange(model.size), np.diff(part.indptr))] *= 1 + share
        band = self.band = Band([moving @ model.stiffness @ moving.T, *parts])
        self.stacked = Matrix(sparse.vstack(parts))
        self._entries = np.concatenate(([1.0], model.lower, [shift])) @ band.entries

        tops = [CLEARANCE * (each.eigenvalue * (1 + norm * each.stds[0]) + shift) for each in misfit.measured]
        modes = self._modes_up_to(max(tops), parts[-1], clock)
        counts = np.clip(modes.eigenvalues.searchsorted(tops), 1, len(misfit.measured) + MOST_MODES).tolist()
        guesses = np.append(modes.eigenvalues, np.inf).clip(max=HIGHEST_CEILING * max(tops))

        # Any sum of products is off by less than this share of its terms' sizes.
        self.unit = (model.size + len(parts) + 30) * ULP
        reach = np.maximum(-model.lower, model.upper) + 3 * (model.upper - model.lower)
        reach = np.append(reach, 4 * max(guesses[max(counts)], *tops))
        sizes = np.bincount(band.rows, np.append(1.0, reach) @ np.abs(band.entries))
        # A computed `x @ A @ y` is off by at most the product of the two norms with these weights.
        self.error_weights = self.unit * sizes + reach @ added

        self.reserve, self.capacities = self._share_out()
        proven = {count: self._low_modes(modes, count, guesses[count], clock) for count in set(counts)}
        self.low_modes = [
            LowModes(*proven[count], np.hstack((proven[count][0].T, moving[:, measured.dofs].toarray())))
            for count, measured in zip(counts, misfit.measured, strict=True)
        ]

    def capacities_at(self, parameters: Floats) -> Floats:
        """From there on, the stiffness is at least the sum of each K_j times its capacity."""
        return self.capacities + (parameters - self.misfit.model.lower)

    def _modes_up_to(self, top: float, mass: Matrix, clock: Clock) -> Modes:
        """Their eigenvalues include the shift, and their masses are 1."""
        count = len(self.misfit.measured) + 5
        while True:
            clock.check_time()
            clock.spend(self.misfit.work)
            eigenvalues, shapes = lowest_modes(self.band.matrix(self._entries), mass, 0.0, count)
            if not len(eigenvalues):
                raise NoProof("the eigen-solve fails at the parameters' lower bounds")
            if (
                len(eigenvalues) < count
                or eigenvalues[-1] > top
                or count > len(self.misfit.measured) + MOST_MODES
            ):
                return Modes(eigenvalues, shapes / np.sqrt((shapes * (mass @ shapes)).sum(0)))
            count *= 2

    def _share_out(self) -> tuple[float, Floats]:
        """The floor is at least the reserve times the error weights, plus each capacity times its K_j."""
        band, parts = self.band, self.band.entries[1:-1]

        def holds(reserve: float, capacities: Floats) -> bool:
            entries = self._entries - capacities @ parts
            entries[band.diagonal] -= (reserve + 2) * self.error_weights  # the 2 is for this sum's own errors
            return band.is_definite(entries)

        most = LARGEST_RESERVE ** _largest(lambda power: holds(LARGEST_RESERVE**power, 0 * parts[:, 0]), 8)
        reserve = max(RESERVE_SHARE * most, 10.0)
        if most < 4 * reserve:
            raise NoProof("its stiffnesses differ so much that rounding could hide any error")
        # A K_j is mostly the stiffness of some elements. If it is in other units, the diagonal tells.
        shares = (parts[:, band.diagonal] / self._entries[band.diagonal]).max(1)
        guesses = [1 / shares, np.minimum(1 + self.misfit.model.lower, 1 / shares)]
        found = [
            guess * _largest(lambda share, guess=guess: holds(reserve, share * guess), 10)  # type: ignore[misc]
            for guess in guesses
            if guess.min() > 0
        ]
        capacities = max(found, key=lambda each: np.log(each + 1e-300).sum())
        if not capacities.min() > 0:
            raise NoProof("its parameters' matrices overlap too much")
        return reserve, capacities

    def _low_modes(self, modes: Modes, count: int, guess: float, clock: Clock) -> tuple[Floats, float]:
        """The coordinates and the ceiling. A penalty on the coordinates must make the matrix definite."""
        band = self.band
        coordinates = np.ascontiguousarray((band.matrix(band.entries[-1]) @ modes.shapes[:, :count]).T)
        for ceiling in 0.99 * guess * 0.8 ** np.arange(8):
            clock.check_time()
            clock.spend(100 + band.size**3 / 1e5)
            penalty, entries = 2 * ceiling, self._entries - ceiling * band.entries[-1]
            matrix = (penalty * coordinates.T) @ coordinates
            matrix[band.rows, band.columns] += entries
            of_penalty = penalty * np.abs(coordinates).sum(1) @ np.abs(coordinates)
            diagonal = matrix.diagonal() - 2 * self.error_weights - (count + 4) * ULP * of_penalty
            np.fill_diagonal(matrix, diagonal * (1 - cholesky_error(band.size, band.size)))
            if lapack.dpotrf(matrix.T, overwrite_a=True, clean=False)[1] == 0:
                return coordinates, float(ceiling)
        raise NoProof("its higher modes could not be proven to lie above the measured ones")


def _largest(holds: Callable[[float], bool], steps: int) -> float:
    """By bisection between 0 and 1. It is 0 if the test held for no number that was tried."""
    low, high = 0.0, 1.0
    for _ in range(steps):
        middle = (low + high) / 2
        low, high = (middle, high) if holds(middle) else (low, middle)
    return low
