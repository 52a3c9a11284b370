"""What all threads and workers of a structure's tree search."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from esblab.model.arrays import Floats
from esblab.model.updating import UpdatingProblem

if TYPE_CHECKING:
    from esblab.structures.bound.floor import Floor


class StructureModel(NamedTuple):
    problem: UpdatingProblem
    floor: "Floor | None"  # None if there is nothing to prove, or no way to

    def box(self) -> tuple[Floats, Floats]:
        """The parameters, and then each mode's drop, which only a cutoff bounds."""
        drops = np.full(len(self.problem.misfit.measured), np.inf)
        return np.append(self.problem.lower, -drops), np.append(self.problem.upper, drops)
