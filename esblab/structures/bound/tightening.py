"""One round at a node: reduce each mode, bound the errors' norm, shrink the box, and score its columns."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from esblab.model.arrays import Floats, sum_by
from esblab.model.clock import Clock
from esblab.model.rounding import ULP
from esblab.structures.bound.chart import Chart, chart_of
from esblab.structures.bound.floor import Floor
from esblab.structures.bound.multipliers import Centre, best_least_norm, find_centre, multipliers_of_ends
from esblab.structures.bound.reduction import Enclosure, ModeRows, Reduction, Unreducible
from esblab.structures.bound.relaxation import Layout, Relaxation

LEAST_GAIN = 0.08  # of the relaxation's error, which a round's tightening must remove
DROP_SCORE = 0.2  # splitting a parameter narrows all the drops too
BLIND_DROP_SCORE = 1.5  # but a range of several eigenvalues stays until it is split itself


class Region(NamedTuple):
    lower: Floats  # the parameters, then the drops
    upper: Floats
    low_coordinates: Floats | None  # their centres, and their radii: infinite for a mode with no enclosure


class Round(NamedTuple):
    region: Region
    least_norm: float
    scores: Floats  # by column of the box: how much splitting it would help
    is_last: bool  # it has tightened too little for another round to pay
    point: Floats  # promising parameters
    is_blurred: bool = False  # rounding, and not the box's width, keeps the bound down


class Tightener:
    def __init__(self, floor: Floor, clock: Clock) -> None:
        self._floor, self._clock, self._layout = floor, clock, Layout(floor)
        self._parameters = len(floor.capacities)
        self._low_columns = [own[self._parameters + 1 :] for own in self._layout.variables]

    def tighten(self, region: Region, norm: float) -> Round | None:
        """None if no point of the region has errors of at most this norm."""
        lower, upper = self._within_norm(region, norm)
        if (lower > upper).any():
            return None
        region = Region(lower, upper, region.low_coordinates)
        chart = chart_of(self._floor, lower, upper)
        if chart is None:
            return self._blind_round(region, range(len(self._low_columns)))
        with self._clock.step("structure: reduction"):
            reduced = [self._reduce(region, chart, mode, norm) for mode in range(len(self._low_columns))]
        modes = [each and each[1] for each in reduced]
        missing = [mode for mode, rows in enumerate(modes) if rows is None]
        if len(missing) == len(modes):
            return self._blind_round(region, missing)
        with self._clock.step("structure: bound"):
            relaxation = Relaxation(self._floor, self._layout, chart, modes, norm)
            self._clock.spend(work := 600 + relaxation.matrix.size * len(relaxation.matrix) / 4000)
            centre = find_centre(relaxation)
            if centre is None:
                return self._blind_round(region, missing)
            least_norm = relaxation.least_norm(centre.multipliers)
            if least_norm >= norm:
                return None
        with self._clock.step("structure: tightening"):
            errors = self._errors_by_variable(relaxation, centre, reduced)
            self._clock.spend(600 + relaxation.matrix.size * len(errors) / 500)
            low, high = relaxation.ends(multipliers_of_ends(relaxation, centre))
        if (low > high).any():
            return None
        left, columns = (high - low) / 2, len(lower)
        region = self._shrunk(region, chart, modes, low, high)
        is_last = bool(missing) or errors @ left >= (1 - LEAST_GAIN) * errors.sum()
        if is_last:
            with self._clock.step("structure: bound"):
                self._clock.spend(work)
                if (least_norm := best_least_norm(relaxation, centre)) >= norm:
                    return None
        if missing:
            return self._blind_round(region, missing)._replace(least_norm=least_norm)
        point = chart.value(centre.point[:columns].clip(low[:columns], high[:columns]))[: self._parameters]
        is_blurred = bool(np.abs(centre.multipliers) @ relaxation.slack > 10 * errors.sum())
        scores = (errors * left)[:columns]
        scores[self._parameters :] *= DROP_SCORE
        return Round(region, least_norm, scores, bool(is_last), point, is_blurred)

    def split_point(self, region: Region, column: int) -> float:
        """A parameter is split where its stiffness has grown by the same factor as it still can."""
        low, high = float(region.lower[column]), float(region.upper[column])
        if column >= self._parameters:
            return (low + high) / 2
        capacity = self._floor.capacities_at(region.lower[: self._parameters])[column]
        return low + (high - low) / (1 + float(np.sqrt(1 + (high - low) / capacity)))

    def _within_norm(self, region: Region, norm: float) -> tuple[Floats, Floats]:
        layout, misfit, lower, upper = (
            self._layout,
            self._floor.misfit,
            region.lower.copy(),
            region.upper.copy(),
        )
        reach = norm * layout.direct_stds * (1 + 4 * ULP) + 2 * ULP * np.abs(layout.targets)
        lower[layout.direct] = np.maximum(lower[layout.direct], layout.targets - reach)
        upper[layout.direct] = np.minimum(upper[layout.direct], layout.targets + reach)
        # No eigenvalue lies below minus the shift.
        deepest = [1 + 2 * misfit.shift / mode.eigenvalue for mode in misfit.measured]
        upper[self._parameters :] = np.minimum(upper[self._parameters :], deepest)
        return lower, upper

    def _reduce(
        self, region: Region, chart: Chart, mode: int, norm: float
    ) -> tuple[Reduction, ModeRows] | None:
        band, known = self._floor.band, region.low_coordinates
        self._clock.check()
        self._clock.spend(400 + band.size * band.width * (band.width + 100) / 2500)
        try:
            reduction = Reduction(self._floor, chart, mode)
            own = self._low_columns[mode] - len(region.lower)
            if known is not None and known[1, own[0]] < np.inf:
                rows = reduction.rows(Enclosure(*known[:, own]))
            else:
                rows = reduction.rows(reduction.first_enclosure(norm))
        except Unreducible:
            return None
        return (reduction, rows) if np.isfinite(rows.slack).all() else None

    def _errors_by_variable(
        self, relaxation: Relaxation, centre: Centre, reduced: list[tuple[Reduction, ModeRows] | None]
    ) -> Floats:
        """What the products and the remainders cost the bound, shared out among their factors."""
        layout, multipliers = self._layout, centre.multipliers
        products = np.abs(multipliers @ relaxation.matrix[:, layout.num_variables : layout.first_error])
        errors = sum_by(layout.factors.ravel(), np.tile(products, 2), layout.num_variables)
        for each, variables, own in zip(reduced, layout.variables, relaxation.rows_of_mode, strict=True):
            if each is not None:
                reduction, rows = each
                remainder = np.linalg.norm(multipliers[own] @ rows.remainder)
                errors[variables] += remainder * rows.rest_shares
                errors[variables[: self._parameters + 1]] += remainder * reduction.adjoint_shares(
                    multipliers[own]
                )
        return errors

    def _shrunk(
        self, region: Region, chart: Chart, modes: list[ModeRows | None], low: Floats, high: Floats
    ) -> Region:
        columns = len(region.lower)
        lower, upper = chart.box(low[:columns], high[:columns])
        known = np.full((2, len(low) - columns), np.inf)
        if region.low_coordinates is not None:
            known[:] = region.low_coordinates
        for own, rows in zip(self._low_columns, modes, strict=True):
            if rows is not None:
                centre, radius = rows.enclosure
                known[0, own - columns] = centre + radius * (low[own] + high[own]) / 2
                known[1, own - columns] = radius * (high[own] - low[own]) / 2 + rows.padding
        return Region(np.maximum(lower, region.lower), np.minimum(upper, region.upper), known)

    def _blind_round(self, region: Region, missing: Iterable[int]) -> Round:
        """A mode could not be reduced, so the column that changes the most, for its size, is to be split."""
        count, scores = self._parameters, np.zeros(len(region.lower))
        width, drops = region.upper - region.lower, [count + mode for mode in missing]
        scores[:count] = width[:count] / self._floor.capacities_at(region.upper[:count])
        scores[drops] = BLIND_DROP_SCORE * width[drops] / np.maximum(1 - region.lower[drops], 1.0)
        return Round(region, 0.0, scores, True, (region.lower + region.upper)[:count] / 2)
