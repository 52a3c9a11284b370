"""How far a model's modes lie from the measured ones. Each measured mode takes the one that fits it best."""

import hashlib
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.optimize import linprog

from esblab.model.arrays import Floats, Ints
from esblab.structures.finite_elements import FiniteElementModel
from esblab.structures.modes import Modes, lowest_modes, slopes_of_mode

SHIFT = 0.05  # of the lowest measured eigenvalue. With it, even a free structure has a definite matrix.
MOST_MODES = 60  # of the model, beyond the number of the measured ones
REPEATED = 1e-9  # eigenvalues this close are one, and any mix of their shapes is a mode


class MeasuredMode(NamedTuple):
    eigenvalue: float
    dofs: Ints  # from 0. The first has the largest entry, where both shapes are scaled to 1.
    shape: Floats
    stds: Floats  # by which the errors are divided: the eigenvalue's, then those of the other entries

    @staticmethod
    def of(hertz: float, dofs: Ints, shape: Floats, frequency_std: float, shape_std: float) -> "MeasuredMode":
        largest = int(np.abs(shape).argmax())
        order = np.array([largest, *range(largest), *range(largest + 1, len(dofs))])
        stds = np.array([2 * frequency_std, *[shape_std] * (len(dofs) - 1)])
        return MeasuredMode((2 * math.pi * hertz) ** 2, dofs[order], shape[order] / shape[largest], stds)

    def errors(self, eigenvalues: Floats, shapes: Floats) -> Floats:
        """A row for each of these modes of the model."""
        at_sensors = shapes[self.dofs].T
        with np.errstate(divide="ignore", invalid="ignore"):
            errors = at_sensors / at_sensors[:, :1] - self.shape
        errors[:, 0] = eigenvalues / self.eigenvalue - 1
        return np.where(np.isnan(errors), np.inf, errors) / self.stds


class Priors(NamedTuple):
    parameters: Ints
    values: Floats
    stds: Floats


class Pair(NamedTuple):
    """The model's mode for a measured one."""

    number: int  # from 0, by frequency
    eigenvalue: float
    shape: Floats  # at all DOFs, scaled like the measured one
    errors: Floats


class Evaluation(NamedTuple):
    parameters: Floats
    modes: Modes
    pairs: list[Pair]
    errors: Floats  # mode by mode, then of the priors
    value: float


class Misfit:
    def __init__(
        self,
        model: FiniteElementModel,
        measured: Sequence[MeasuredMode],
        priors: Priors,
        is_minimax: bool,
        has_stds: bool = False,
    ) -> None:
        self.model, self.measured, self.priors, self.is_minimax = model, tuple(measured), priors, is_minimax
        self.has_stds = has_stds  # the user's, so that an error of 1 is ordinary noise
        self.shift = SHIFT * min(mode.eigenvalue for mode in measured)
        self.num_errors = sum(len(mode.dofs) for mode in measured) + len(priors.values)
        model.require_stable(self.shift)
        # Counted microseconds of an eigen-solve, or of all slopes.
        self.work = 700 + 0.2 * model.stiffness.nnz * (len(measured) + 3)

    def __str__(self) -> str:
        return f"{self.model.size} DOFs, {len(self.model.names)} parameters, {len(self.measured)} modes, " + (
            "minimax" if self.is_minimax else "least squares"
        )

    def fingerprint(self) -> str:
        digest, model = hashlib.sha256(bytes([self.is_minimax])), self.model
        matrices = model.stiffness, model.mass, *model.parts
        stored = [(matrix.indptr, matrix.indices, matrix.data) for matrix in matrices]
        for group in (*stored, *self.measured, self.priors):
            for values in group:
                digest.update(np.append(values, np.size(values)).astype("<f8").tobytes())
        return digest.hexdigest()

    def value_of(self, errors: Floats) -> Floats:
        """Along the last axis."""
        return np.abs(errors).max(-1) if self.is_minimax else np.square(errors).sum(-1)

    def norm_at(self, value: float) -> float:
        """The norm of errors that have this misfit. No single error is larger."""
        return value if self.is_minimax else math.sqrt(value)

    def value_at(self, norm: float) -> float:
        return norm if self.is_minimax else norm * norm

    def value(self, parameters: Floats) -> float:
        return self.evaluate(parameters).value

    def evaluate(self, parameters: Floats) -> Evaluation:
        """By an eigen-solve, with more modes until the next one's frequency alone would fit worse."""
        shifted, count = self.model.stiffness_at(parameters, self.shift), len(self.measured) + 3
        while True:
            modes = lowest_modes(shifted, self.model.mass, self.shift, count)
            if not len(modes.eigenvalues):
                return Evaluation(parameters, modes, [], np.full(self.num_errors, np.inf), math.inf)
            pairs = [self._pair(measured, modes) for measured in self.measured]
            is_last = len(modes.eigenvalues) < count or count > len(self.measured) + MOST_MODES
            if is_last or self._reaches_past(modes.eigenvalues[-1], pairs):
                break
            count *= 2
        priors = self.priors
        of_priors = (parameters[priors.parameters] - priors.values) / priors.stds
        errors = np.concatenate([*(pair.errors for pair in pairs), of_priors])
        return Evaluation(parameters, modes, pairs, errors, float(self.value_of(errors)))

    def slopes(self, at: Evaluation) -> Floats:
        """A row for each error, and a column for each parameter."""
        rows = []
        for measured, pair in zip(self.measured, at.pairs, strict=True):
            of_eigenvalue, of_shape = slopes_of_mode(
                self.model, at.parameters, pair.eigenvalue, pair.shape, measured.dofs[0]
            )
            slopes = np.vstack((of_eigenvalue / measured.eigenvalue, of_shape[measured.dofs[1:]]))
            rows.append(slopes / measured.stds[:, None])
        of_priors = np.eye(len(at.parameters))[self.priors.parameters] / self.priors.stds[:, None]
        return np.vstack((*rows, of_priors))

    def _reaches_past(self, highest: float, pairs: list[Pair]) -> bool:
        return all(
            (highest / mode.eigenvalue - 1) / mode.stds[0] > self.norm_at(float(self.value_of(pair.errors)))
            for mode, pair in zip(self.measured, pairs, strict=True)
        )

    def _pair(self, measured: MeasuredMode, modes: Modes) -> Pair:
        eigenvalues, shapes = modes
        is_new = np.diff(eigenvalues, prepend=-np.inf) > REPEATED * (eigenvalues + self.shift)
        if not is_new.all():
            shapes, firsts = shapes.copy(), np.flatnonzero(is_new)
            for first, end in zip(firsts, [*firsts[1:], len(is_new)], strict=True):
                if end - first > 1:
                    shapes[:, first] = self._best_mix(measured, shapes[:, first:end])
        errors = measured.errors(eigenvalues, shapes)
        best = int(self.value_of(errors).argmin())
        with np.errstate(divide="ignore", invalid="ignore"):
            shape = shapes[:, best] / shapes[measured.dofs[0], best]
        return Pair(best, float(eigenvalues[best]), shape, errors[best])

    def _best_mix(self, measured: MeasuredMode, shapes: Floats) -> Floats:
        """Of the shapes of a repeated eigenvalue, which a symmetric structure has."""
        held = shapes[measured.dofs[0]]
        if not held.any():
            return shapes[:, 0]
        scaled, free = shapes @ held / (held @ held), shapes @ np.linalg.svd(held[None])[2][1:].T
        free /= np.abs(free).max(0)
        others, stds = measured.dofs[1:], measured.stds[1:]
        moves, wanted = free[others] / stds[:, None], (measured.shape[1:] - scaled[others]) / stds
        mix = np.linalg.lstsq(moves, wanted)[0]
        if self.is_minimax and len(others):
            rows = np.column_stack((np.vstack((moves, -moves)), np.full(2 * len(others), -1.0)))
            found = linprog([0.0] * len(mix) + [1.0], rows, np.append(wanted, -wanted), bounds=(None, None))
            mix = found.x[:-1] if found.success else mix
        return scaled + free @ mix
