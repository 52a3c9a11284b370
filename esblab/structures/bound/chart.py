"""Coordinates for a box in which a mode is nearly linear: those of flexibility, and not of stiffness.

A box has a column for each parameter, and then each measured mode's drop, `1 - eigenvalue / measured`.
A drop stiffens `K - eigenvalue M` by a multiple of M, so it is treated like a parameter.
"""

from typing import NamedTuple

import numpy as np

from esblab.model.arrays import Floats
from esblab.model.rounding import ULP
from esblab.structures.bound.floor import Floor

SAFETY = 1e-9  # far above the rounding of the few operations on each number here
LEAST_SHARE, MOST_SHARE = 0.01, 0.3  # of the stiffness above the ceiling, which the drops get as capacity
NEAREST_POLE = 0.05  # of a column's width
LEAST_STIFFNESS = 0.3  # a mode whose eigenvalue leaves less of it is not reduced


class Chart(NamedTuple):
    """A column's value is `centre + half_width * x / (1 - bend * x)`, for an x between -1 and 1."""

    centre: Floats
    half_width: Floats
    bend: Floats
    weight: Floats  # of the column's matrix in the remainder
    reserve: float  # what is left of the floor's
    is_reducible: list[bool]  # by mode: its eigenvalue stays well below its ceiling

    def value(self, x: Floats) -> Floats:
        return self.centre + self.half_width * x / (1 - self.bend * x)

    def box(self, low: Floats, high: Floats) -> tuple[Floats, Floats]:
        """Rounded outwards."""
        error = 8 * ULP * (np.abs(self.centre) + self.half_width / (1 - self.bend) ** 2)
        return self.value(low) - error, self.value(high) + error


def chart_of(floor: Floor, lower: Floats, upper: Floats) -> Chart | None:
    """None if the box is too wide for one."""
    misfit, count, width = floor.misfit, len(floor.capacities), upper - lower
    measured = np.array([mode.eigenvalue for mode in misfit.measured])
    ceilings = np.array([each.ceiling for each in floor.low_modes]) / measured
    highest = 1 - lower[count:] + misfit.shift / measured
    capacities = floor.capacities_at(lower[:count])

    # The stiffness is split in two. One share bears the parameters, and the other the inertia.
    left = 1 - highest / ceilings
    is_reducible = left >= LEAST_STIFFNESS
    of_drops = width[count:] / np.sqrt(ceilings)
    of_parameters = (width[:count] / (capacities + width[:count] / 2)).mean()
    for_drops = (of_drops / (of_drops + of_parameters + 1e-300)).clip(LEAST_SHARE, MOST_SHARE)
    share = float((left * (1 - for_drops))[is_reducible].min(initial=1.0))
    of_inertia = np.where(is_reducible, (1 - share) * ceilings - highest, 1 + width[count:])

    # Half the distance from the chart's pole must stay below the column's capacity, at both its ends.
    near = np.concatenate((2 * share * capacities - max(1 - 2 * share, 0) * width[:count], 2 * of_inertia))
    if not (near > NEAREST_POLE * width).all():
        return None
    centre = lower + near * width / (2 * near + width)
    below, above = centre - lower, upper - centre
    pole = (near + below) * (1 - SAFETY)
    half_width = np.maximum(below / (1 - below / pole), above / (1 + above / pole)) * (1 + SAFETY)
    weight = 2 * np.maximum(below**2 / (pole - below), above**2 / (pole + above)) * (1 + SAFETY)
    return Chart(
        centre, half_width, half_width / pole, weight, share * floor.reserve - 1, is_reducible.tolist()
    )
