"""The reduced rows of all modes as one linear system, and what any multipliers of it prove.

The system is `constant + matrix @ x = 0`, give or take a slack in each row. Its columns are the variables,
their products, the errors as shares of their greatest norm, and the remainders. Each lies in a unit ball:
most of them alone, and a remainder's columns together. So do the errors of least squares.
"""

from collections.abc import Sequence

import numpy as np

from esblab.model.arrays import Floats, Ints
from esblab.model.rounding import ULP
from esblab.structures.bound.chart import Chart
from esblab.structures.bound.floor import Floor
from esblab.structures.bound.reduction import ModeRows


class Layout:
    """The places of the rows and columns, which are the same at every node."""

    def __init__(self, floor: Floor) -> None:
        misfit, parameters = floor.misfit, len(floor.capacities)
        self.num_box_columns = parameters + len(misfit.measured)
        lows = [len(each.coordinates) for each in floor.low_modes]
        ends = (self.num_box_columns + np.cumsum(lows)).tolist()
        self.num_variables = ends[-1]
        self.variables = [  # by mode, in the order of its rows' x
            np.array([*range(parameters), parameters + mode, *range(end - low, end)])
            for mode, (end, low) in enumerate(zip(ends, lows, strict=True))
        ]
        places: dict[tuple[int, int], int] = {}

        def column(one: int, other: int) -> int:
            return places.setdefault((min(one, other), max(one, other)), self.num_variables + len(places))

        groups = parameters + 1
        self.products = [
            np.array([[column(one, other) for other in own] for one in own[:groups]])
            for own in self.variables
        ]
        self.factors = np.array(list(places)).T
        self.squares = np.array([column(var, var) for var in range(self.num_box_columns)])
        self.first_error = self.num_variables + len(places)
        self.first_remainder = self.first_error + misfit.num_errors
        self.errors = slice(self.first_error, self.first_remainder)

        # The drops and the priors are errors of a column of the box itself.
        priors, modes = misfit.priors, np.arange(len(lows))
        self.direct = np.concatenate((parameters + modes, priors.parameters))
        self.targets = np.concatenate((0.0 * modes, priors.values))
        self.direct_stds = np.concatenate(([each.stds[0] for each in misfit.measured], priors.stds))


class Relaxation:
    def __init__(
        self, floor: Floor, layout: Layout, chart: Chart, modes: Sequence[ModeRows | None], norm: float
    ) -> None:
        """It holds for every point of the box whose errors have at most this norm."""
        self.layout, self.norm, self._is_minimax = layout, norm, floor.misfit.is_minimax
        heights = [0 if rows is None else len(rows.constant) for rows in modes]
        direct = len(layout.direct)
        self.constant, self.slack = np.zeros((2, direct + sum(heights)))
        self.matrix = np.zeros((len(self.constant), layout.first_remainder + sum(heights)))
        self._add_direct_rows(chart)
        self.rows_of_mode, first_row, error = [], direct, layout.first_error + direct
        for mode, (rows, measured) in enumerate(zip(modes, floor.misfit.measured, strict=True)):
            own = slice(first_row, first_row + heights[mode])
            self.rows_of_mode.append(own)
            if rows is not None:
                self._add_mode_rows(mode, rows, own)
                self.constant[own.stop - len(measured.shape) : own.stop] -= measured.shape
                self.slack[own.stop - len(measured.shape) : own.stop] += 2 * ULP
                others = np.arange(len(measured.shape) - 1)
                self.matrix[own.stop - len(others) + others, error + others] = -norm * measured.stds[1:]
            first_row, error = own.stop, error + len(measured.shape) - 1

        # A square lies between 0 and 1, so its column is twice the square less 1.
        self.matrix[:, layout.squares] /= 2
        self.constant += self.matrix[:, layout.squares].sum(1)
        # This covers the rounding of the rows, and of any sum of them.
        unit = sum(self.matrix.shape) * 2 * ULP
        self.slack += unit * (np.abs(self.matrix).sum(1) + np.abs(self.constant))

        self.num_alone = layout.first_remainder if floor.misfit.is_minimax else layout.first_error
        sizes = [floor.misfit.num_errors] * (not floor.misfit.is_minimax) + [*filter(None, heights)]
        self.ball_sizes: Ints = np.array(sizes, np.int64)
        self.ball_starts: Ints = np.cumsum(self.ball_sizes) - self.ball_sizes

    def ball_norms(self, values: Floats) -> Floats:
        """Of the columns that share a ball, along the last axis."""
        shared = values[..., self.num_alone :]
        return np.sqrt(np.add.reduceat(shared * shared, self.ball_starts, -1))

    def reach(self, multipliers: Floats) -> tuple[Floats, Floats]:
        """The sums of the rows, and how far each sum can get from its constant."""
        sums = multipliers @ self.matrix
        alone = np.abs(sums[..., : self.num_alone]).sum(-1)
        return sums, alone + self.ball_norms(sums).sum(-1) + np.abs(multipliers) @ self.slack

    def excess(self, multipliers: Floats) -> tuple[float, float]:
        """Of the constant over the reach, which is a contradiction if positive. Then the errors' reach."""
        sums, reach = self.reach(multipliers)
        of_errors = np.linalg.norm(sums[self.layout.errors], 1 if self._is_minimax else 2)
        return float(multipliers @ self.constant - reach), float(of_errors)

    def least_norm(self, multipliers: Floats) -> float:
        """The errors' norm is at least this, wherever it is at most `norm`."""
        excess, of_errors = self.excess(multipliers)
        if excess > 0:
            return np.inf
        return self.norm * max(1 + excess / of_errors - 1e-12, 0.0) if -excess < of_errors else 0.0

    def ends(self, multipliers: Floats) -> tuple[Floats, Floats]:
        """Of the variables. Each row of multipliers bounds them all, as reduced costs do."""
        sums, reach = self.reach(multipliers)
        sums = sums[:, : self.layout.num_variables]
        inwards = (reach - multipliers @ self.constant)[:, None] / np.abs(sums) * (1 + 1e-12) + 1e-15
        # With a positive sum, a variable is at most so far from -1. What is not a number bounds nothing.
        high = np.fmin.reduce(np.where(sums > 0, inwards, 2.0), initial=2.0) - 1
        low = 1 - np.fmin.reduce(np.where(sums < 0, inwards, 2.0), initial=2.0)
        return low, high

    def _add_direct_rows(self, chart: Chart) -> None:
        layout = self.layout
        rows, columns = np.arange(len(layout.direct)), layout.direct
        half_width, bend, centre = chart.half_width[columns], chart.bend[columns], chart.centre[columns]
        self.constant[rows] = centre - layout.targets
        self.matrix[rows, columns] = half_width
        self.matrix[rows, layout.squares[columns]] = half_width * bend
        self.matrix[rows, layout.first_error + rows] = -self.norm * layout.direct_stds
        self.slack[rows] = half_width * bend**2 / (1 - bend)

    def _add_mode_rows(self, mode: int, rows: ModeRows, own: slice) -> None:
        layout, matrix = self.layout, self.matrix[own]
        groups, products = rows.quadratic.shape[1], rows.quadratic.copy()
        products[:, :, :groups] += rows.quadratic[:, :, :groups].transpose(0, 2, 1) * (1 - np.eye(groups))
        matrix[:, layout.variables[mode]] = rows.linear
        matrix[:, layout.products[mode]] = products
        first = layout.first_remainder + own.start - len(layout.direct)
        matrix[:, first : first + len(matrix)] = rows.remainder
        self.constant[own], self.slack[own] = rows.constant, rows.slack
